# What GRC needs of each block beyond its settings, which rulact.settings declares.
#   inputs, outputs   "name" is a message port, "name?" an optional one, and "<name>" a stream of
#                     `channels` channels
#   changes           fields that differ from the declaration in GRC
#   parameters        those that only GRC has
#   keywords          template lines that replace a setting's own; empty leaves it out
#   variable          a variable block; what follows the call

channel_simulator:
  label: Channel Simulator
  settings: simulator.SimulatorSettings
  flags: [throttle]
  channels: (elements if receiver == 'digital' else 1) + reference
  inputs: ['command?']
  outputs: [<out>, 'reply?']
  parameters:
  - {id: moved_path, label: 'Move path (-1: none)', category: Signal, dtype: int, default: '-1',
     hide: "${ 'none' if moved_path >= 0 else 'part' }"}
  - {id: path_azimuth_deg, label: Its azimuth (deg), category: Signal, dtype: real, default: '0',
     hide: &moved "${ 'none' if moved_path >= 0 else 'all' }"}
  - {id: path_elevation_deg, label: Its elevation (deg), category: Signal, dtype: real,
     default: '0', hide: *moved}
  asserts:
  - snr_db <= 400
  - abs(pilot_hz + carrier_offset_hz) <= sample_rate_hz / 2
  - scene or moved_path < paths
  - -90 <= path_elevation_deg <= 90
  after: |-
    % if moved_path() >= 0:
    self.${id}.set_path_direction(${moved_path}, ${path_azimuth_deg}, ${path_elevation_deg})
    % endif
  callbacks:
  - set_snr_db(${snr_db})
  - |-
    % if moved_path() >= 0:
    self.${id}.set_path_direction(${moved_path}, ${path_azimuth_deg}, ${path_elevation_deg})\
    % endif
  documentation: >
    Stands in for radio, positioner and beamformer. Moves take time and commands take effect late,
    as on a rig. It puts out one channel, or one per element for a digital receiver.

    Connect command and reply to the ports of the same names on the receiver or the controller, and
    give both blocks the same receiver, elements, spacing and sample rate.

    Move path is the path, counted from 0, that the two angles set: azimuth from +x towards +y, and
    elevation from the horizon. They and the SNR can change while running.

orientation_controller: &controller
  label: Orientation Controller
  settings: blocks.ControllerSettings
  channels: (elements if receiver == 'digital' else 1) + (phase_reference == 'antenna')
  inputs: [<in>, 'reply?', 'control?']
  outputs: [<dwells>, 'command?', 'status?']
  changes: {orientations: {id: axes}, grid_step_deg: {default: '10'}}
  parameters:
  - {id: codebook, label: Codebook, category: Sweep, dtype: enum, default: shortest,
     options: [shortest, grid_step_deg, beam_steps, beam_weights],
     option_labels: [Shortest exact, A beam per grid point, Own phase steps, Own weights],
     hide: "${ 'part' if receiver.startswith('analog') else 'all' }"}
  keywords:
    beam_steps: ''
    grid_step_deg: ''
    beam_weights: |-
      % if str(receiver).startswith('analog') and codebook != 'shortest':
          ${codebook}=${context[str(codebook)]},
      % endif
  asserts: &sweep
  - not isinstance(axes, int) or 3 <= axes <= 32
  - receiver != 'single' or phase_reference != 'none'
  - codebook != 'grid_step_deg' or 0.05 <= grid_step_deg <= 45
  - codebook != 'beam_steps' or beam_steps is not None
  - codebook != 'beam_weights' or beam_weights is not None
  callbacks: ['set_calibration(${calibration})']
  documentation: >
    Steps the array through its orientations and beams. It drops the samples taken in motion or
    before a change arrived, and passes on whole, tagged dwells for the Beam-Sweep Combiner. A
    finite run ends the flowgraph.

    Inputs: the radio's samples; reply, the answers to commands; control, one of start, pause, stop
    and status, or a calibration. Outputs: dwells; command, moves and beams for the simulator or
    your own block; status, the progress.

    Orientations also takes an Orientation Design's ID, and Positioner and Beamformer a driver
    block's. The shortest exact codebook has U beams for U elements, or 2U-1 for power only.

receiver:
  <<: *controller
  label: RULA-CT Receiver
  settings: blocks.ReceiverSettings
  inputs: [<in>, 'reply?', 'control?', 'save?']
  outputs: ['command?', 'spectrum?', 'paths?', 'view?', 'status?']
  asserts:
  - *sweep
  - signal != 'pilot' or abs(pilot_hz) <= sample_rate_hz / 2
  - signal == 'pilot' or receiver in ('digital', 'analog-power') or phase_reference == 'none'
    or (signal, phase_reference) == ('any', 'antenna')
  - bandwidth_hz or not center_hz
  - abs(center_hz) + bandwidth_hz / 2 <= sample_rate_hz / 2
  - signal != 'pilot' or not bandwidth_hz or abs(pilot_hz - center_hz) <= bandwidth_hz / 2
  callbacks: ['self.${id}.controller.set_calibration(${calibration})']
  documentation: >
    The whole receiver: Orientation Controller, Beam-Sweep Combiner, a fusion sink and Scan Sink. A
    finite run ends the flowgraph.

    With the Channel Simulator: connect its samples and reply to this block and command back to it,
    and set the clipping level to 0.

    With hardware: connect the radio in the simulator's place. On the Rig tab give the ID of the
    positioner and, for an analog array, of the beamformer. Set the phase reference, and a latency
    that covers the radio's buffers.

    Inputs: the radio's samples; reply; control (start, pause, stop, status); save. Outputs:
    command; spectrum and paths after each orientation; view, for further fusion sinks; status.

channel_filter:
  label: Channel Filter
  settings: blocks.FilterSettings
  inputs: [<in>]
  outputs: [<out>]
  asserts: [abs(center_hz) + bandwidth_hz / 2 <= sample_rate_hz / 2]
  documentation: >
    Keeps one channel of the band, alike on every element, with GNU Radio's FFT filters. Put it
    before the Orientation Controller, which adds its delay to the latency by itself. The
    RULA-CT Receiver has one built in.

beam_sweep_combiner:
  label: Beam-Sweep Combiner
  settings: blocks.CombinerSettings
  inputs: [<dwells>]
  outputs: ['view?']
  documentation: >
    Integrates each tagged dwell, and publishes one view (one orientation's measurement) for the
    fusion sinks. The receiver, codebook and sample rate come with the tags.

min_fusion_sink: &sink
  label: Min Fusion Sink
  settings: blocks.FusionSinkSettings
  inputs: [view, 'save?']
  outputs: ['spectrum?', 'paths?']
  changes: {step_deg: {hide: none}}
  documentation:
  - >
    The pointwise minimum of the orientations' spectra. It takes any scan: power only, no phase
    between orientations, or several independent emitters.
  - &publishes >
    After each view it publishes the spectrum (linear power, elevation by azimuth) and the paths,
    strongest first. A message to save writes scan.npz, spectrum.npz, spectrum.png and paths.csv.

joint_fusion_sink:
  <<: *sink
  label: Joint Fusion Sink
  documentation:
  - >
    Adds all orientations coherently, which gives sharper peaks than min fusion. Orientations that
    are not phase-locked are aligned on the centre element. Where that cannot be done (power only,
    an even number of elements, a faded centre) it says why and draws nothing.
  - *publishes

sparse_fusion_sink:
  <<: *sink
  label: Sparse Fusion Sink
  documentation:
  - >
    Fits discrete paths to the scan, and draws the picture that a full cubic array would give of
    them. While the scan does not allow a fit, it shows a simpler fusion and says so.
  - *publishes

scan_sink:
  label: Scan Sink
  settings: blocks.ScanSinkSettings
  inputs: [view]
  changes: {path: {default: scan.npz, hide: none}}
  documentation: >
    Gathers views into a scan, and rewrites its .npz file after each orientation, so that a crash
    loses nothing that was finished. `gr-rulact synth` makes any fusion's picture from it later.

    Where the file exists and Overwrite is off, and for each further scan, the next free of
    NAME-2.npz, NAME-3.npz and so on is used.

calibrator:
  label: Calibrator
  settings: blocks.CalibratorSettings
  inputs: [view, 'calibrate?']
  outputs: ['calibration?']
  documentation: >
    Measures the array from the combiner's views of one known source, and reports dead elements and
    reversed element order. Connect calibration to the controller's control port: it applies from
    the next scan that begins. Any message to calibrate, such as a push button's, measures again,
    so a radio whose channel phases change at each start is calibrated within the run.

    An analog array that measures power only needs the controller's own weights set to
    rulact.calibration_beams(ELEMENTS). Calibrate it in a run of its own, and give the file to the
    scanning controller.

latency_probe:
  label: Latency Probe
  settings: blocks.LatencyProbeSettings
  inputs: [<dwells>]
  asserts: [channels <= 2]
  documentation: >
    Measures how long a change of beam takes to show in the stream, and prints the latency to give
    the controller. It takes the combiner's place. A steady transmitter must be on; with no tone at
    the pilot, the whole signal's power is used.

    Set the controller to the receiver Analog (power only), own weights
    rulact.latency_beams(ELEMENTS), latency 0, one orientation, and a dwell of at least 1.25 times
    the longest latency that you expect. `gr-rulact calibrate RIG --latency` does all this from a
    rig file.

sigmf_recorder:
  label: SigMF Dwell Recorder
  settings: blocks.RecorderSettings
  inputs: [<dwells>]
  changes: {path: {default: recording}}
  documentation: >
    Records the controller's dwells as SigMF, with one annotation per dwell and 8 bytes a sample.
    Connect it to the controller's output, beside the combiner. The combiner's settings are stored
    too, so `gr-rulact replay` gives the same scan again with no options. After a crash the
    recording holds every finished orientation. Without Overwrite, an existing recording is an
    error before anything is measured.

replay_source:
  label: Replay Source
  settings: blocks.ReplaySettings
  flags: [throttle]
  outputs: [<dwells>]
  changes: {path: {default: recording.sigmf-meta}, channels: {default: '1', dtype: int}}
  asserts: [len(path) > 0]
  documentation: >
    Puts out a recording's tagged dwells, in place of the radio and the controller. Connect it
    straight to a Beam-Sweep Combiner, and give that the signal and pilot that were used (they are
    under rulact:combiner in the .sigmf-meta file). The flowgraph ends with the recording.

kraken_source:
  label: KrakenSDR Source
  settings: radios.KrakenSourceSettings
  flags: [throttle]
  outputs: [{label: out, domain: stream, dtype: complex, multiplicity: '${ channels }'}]
  changes: {host: {default: 127.0.0.1}, frequency_hz: {default: '868e6'}}
  documentation: >
    The channels of a KrakenSDR, a port each, from its Heimdall server. Only frames that Heimdall
    marks as aligned pass, and each break is tagged with rx_time. The sample rate is checked, not
    set.

sphere_display:
  label: QT GUI Sphere Display
  settings: blocks.DisplaySettings
  flags: [need_qt_gui]
  inputs: [in]
  parameters: [{id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}]
  after: ${gui_hint() % f'self.{id}.widget'}
  callbacks: ['set_range_db(${range_db})']
  documentation: >
    The live map of power over azimuth and elevation, with its paths, the latest orientation's own
    spectrum, progress and health. It skips frames rather than hold up the stream.

    Connect all of these to in, from one receiver or controller: spectrum, for the map and the
    paths (each fusion sink gets a map); view, for the latest orientation, and for Save to include
    the scan; status, for progress and failures.

    Azimuth runs from +x towards +y, and elevation is from the horizon. The wheel zooms, a drag
    pans, and a double click shows the whole sphere.

zmq_publisher:
  label: ZMQ Scan Publisher
  settings: blocks.PublisherSettings
  inputs: [in]
  outputs: [{id: control, domain: message, optional: true, hide: '${ not control_address }'}]
  asserts:
  - len(address) > 0
  - address != control_address or address.endswith(('*', ':0'))
  documentation: >
    Publishes each view, spectrum, paths and status message that reaches in as three ZeroMQ frames:
    topic, JSON header and raw array. Read them with `gr-rulact watch`, or with pyzmq alone
    (examples/zmq_client.py). A slow or absent subscriber misses messages and never holds up the
    scan.

    For remote control, connect control to the receiver's or the controller's control port, and
    its status port to in. There is no password.

design:
  label: Orientation Design
  settings: blocks.DesignSettings
  call: design_orientations
  variable: .tolist()
  callbacks:
  - self.set_${id}(rulact.design_orientations(${orientations}, ${seed}, isotropic=${isotropic}).tolist())
  documentation: >
    A variable that holds R unit axes, as rows of (x, y, z), which see all directions alike and
    repeat each other as little as possible. Give its ID as the controller's Orientations. A design
    is solved once, in up to two seconds, and then cached.

    The axes are in no planned order. For a real positioner, `gr-rulact design R --out design.json`
    turns and orders the same design for the least slew.

rotctld_positioner:
  label: Rotctld Positioner
  settings: drivers.RotctldSettings
  variable: ''
  changes:
    mounting: &mountings
      options: ["'along'", "'upright'", "'across'"]
      option_labels: [Along the boom, Upright, Across and level]
  asserts: [len(host) > 0]
  documentation: >
    A variable that drives a rotator or a turntable through Hamlib's rotctld. Give its ID as the
    controller's Positioner. It connects when the flowgraph starts, records the angles reached, and
    stops the rotator when the flowgraph ends. Its azimuth is a compass angle: it runs clockwise.

    To rehearse: rotctld -m 1 -T 127.0.0.1

manual_positioner:
  label: Manual Positioner
  settings: drivers.ManualSettings
  variable: ''
  changes:
    mounting: *mountings
    azimuth_limits_deg: {default: '(0, 360)', hide: part}
    elevation_limits_deg: {default: '(0, 90)', hide: part}
  parameters:
  - {id: confirm, label: Confirm with, dtype: enum, default: terminal, options: [terminal, button],
     option_labels: [Enter in the terminal, A button (QT GUI)]}
  - {id: gui_hint, label: GUI Hint, dtype: gui_hint,
     hide: "${ 'part' if confirm == 'button' else 'all' }"}
  keywords: {terminal: "    terminal=${str(confirm) == 'terminal'},"}
  after: |-
    % if str(confirm) == 'button':
    self._${id}_button = rulact.manual_button(${id})
    ${gui_hint() % ('self._%s_button' % id)}
    % endif
  documentation: >
    A variable for an array that is turned by hand, as on a tripod. Give its ID as the controller's
    Positioner. It shows each pose, in compass angles, and waits until you confirm it: with Enter,
    for a flowgraph run from a terminal, or with a button, which needs the QT GUI generate option.
    If you could not set the pose exactly, type the angles reached first.

mounted_positioner:
  label: Mounted Positioner
  settings: drivers.MountedSettings
  variable: ''
  changes: {mounting: *mountings, driver: {default: 'None'}}
  documentation: >
    A variable that wraps a positioner driver of your own, and adds to each of its poses how the
    array sits on the head. Give its ID as the controller's Positioner.

phaser_beamformer:
  label: Phaser Beamformer
  settings: drivers.PhaserSettings
  variable: ''
  changes: {uri: {default: 'ip:phaser.local'}}
  asserts:
  - len(uri) > 3
  - 2 <= len(set(element_order)) == len(element_order) <= 8
  documentation: >
    A variable that sets the phase shifters and the oscillator of an Analog Devices CN0566 Phaser,
    through pyadi-iio. Give its ID as the controller's Beamformer. It connects when the flowgraph
    starts. Phases go in steps of 2.8125 degrees, and the weights really set are recorded.

    Tune the Pluto to the IF, add its two channels, and take the complex conjugate before the
    controller: the board's oscillator lies above the signal.
