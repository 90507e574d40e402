# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_receiver
label: RULA-CT Receiver
category: '[RULA-CT]'
flags: [python]
parameters:
- id: elements
  label: Elements
  dtype: int
  default: '65'
- id: spacing
  label: Spacing (λ)
  dtype: real
  default: '0.47'
- id: receiver
  label: Receiver
  dtype: enum
  default: analog
  options: [analog, analog-power, digital, single]
  option_labels: [Analog, Analog (power only), Digital, Single antenna]
- id: sample_rate_hz
  label: Sample rate (Hz)
  dtype: real
  default: 100e3
- id: phase_reference
  label: Phase reference
  dtype: enum
  default: clock
  options: [clock, antenna, none]
  option_labels: [Shared clock, Reference antenna, None]
- id: axes
  label: Orientations
  dtype: raw
  default: '7'
- id: fusion
  label: Fusion
  dtype: enum
  default: sparse
  options: [auto, min, joint, sparse]
  option_labels: [Auto, Min, Joint, Sparse]
- id: scans
  label: Scans
  dtype: int
  default: '1'
  hide: ${ 'part' if scans == 1 else 'none' }
- id: check_drift
  label: Check drift
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if check_drift == False else 'none' }
- id: max_orientations
  label: Max orientations
  dtype: int
  default: '32'
  hide: ${ ('part' if max_orientations == 32 else 'none') if isinstance(axes, str) and axes == 'auto' else 'all' }
- id: vector
  label: One vector port
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ ('part' if vector == True else 'none') if receiver == 'digital' or phase_reference == 'antenna' else 'all' }
- id: autostart
  label: Start at once
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if autostart == True else 'none' }
- id: dwell_samples
  label: Dwell samples
  category: Sweep
  dtype: int
  default: '1024'
  hide: ${ 'part' if dwell_samples == 1024 else 'none' }
- id: latency_s
  label: Latency (s)
  category: Sweep
  dtype: real
  default: '0.005'
  hide: ${ 'part' if latency_s == 0.005 else 'none' }
- id: settle_s
  label: Settle (s)
  category: Sweep
  dtype: real
  default: '0'
  hide: ${ 'part' if settle_s == 0 else 'none' }
- id: phase_locked
  label: Phase survives moves
  category: Rig
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if phase_locked == True else 'none' }
- id: element_pattern
  label: Element pattern
  category: Rig
  dtype: enum
  default: isotropic
  options: [isotropic, dipole, patch, half-wave]
  option_labels: [Isotropic, Dipole, Patch, Half-wave]
  hide: ${ 'part' if element_pattern == 'isotropic' else 'none' }
- id: carrier_hz
  label: Carrier (Hz)
  category: Rig
  dtype: real
  default: '0'
  hide: ${ 'part' if carrier_hz == 0 else 'none' }
- id: beam_steps
  label: Phase steps (rad)
  category: Sweep
  dtype: raw
  default: None
  hide: ${ ('part' if beam_steps is None else 'none') if receiver.startswith('analog') and codebook == 'beam_steps' else 'all' }
- id: grid_step_deg
  label: Beam grid (deg)
  category: Sweep
  dtype: real
  default: '10'
  hide: ${ ('part' if grid_step_deg == 0 else 'none') if receiver.startswith('analog') and codebook == 'grid_step_deg' else 'all' }
- id: beam_weights
  label: Beam weights
  category: Sweep
  dtype: raw
  default: None
  hide: ${ ('part' if beam_weights is None else 'none') if receiver.startswith('analog') and codebook == 'beam_weights' else 'all' }
- id: reply_timeout_s
  label: Reply timeout (s)
  category: Sweep
  dtype: real
  default: '120'
  hide: ${ 'part' if reply_timeout_s == 120 else 'none' }
- id: stream_timeout_s
  label: Stream timeout (s)
  category: Sweep
  dtype: real
  default: '10'
  hide: ${ 'part' if stream_timeout_s == 10 else 'none' }
- id: positioner
  label: Positioner
  category: Rig
  dtype: raw
  default: None
  hide: ${ 'part' if positioner is None else 'none' }
- id: beamformer
  label: Beamformer
  category: Rig
  dtype: raw
  default: None
  hide: ${ 'part' if beamformer is None else 'none' }
- id: calibration
  label: Calibration
  category: Rig
  dtype: file_open
  hide: ${ 'part' if calibration == '' else 'none' }
- id: signal
  label: Signal
  category: Signal
  dtype: enum
  default: pilot
  options: [pilot, any, emitters]
  option_labels: [Pilot tone, Any (one emitter), Independent emitters]
  hide: ${ 'part' if signal == 'pilot' else 'none' }
- id: pilot_hz
  label: Pilot (Hz)
  category: Signal
  dtype: real
  default: 10e3
  hide: ${ ('part' if pilot_hz == 10e3 else 'none') if signal == 'pilot' else 'all' }
- id: max_offset_hz
  label: Tone search (Hz)
  category: Signal
  dtype: real
  default: '0'
  hide: ${ ('part' if max_offset_hz == 0 else 'none') if signal == 'pilot' else 'all' }
- id: full_scale
  label: Clipping level
  category: Signal
  dtype: real
  default: '1'
  hide: ${ 'part' if full_scale == 1 else 'none' }
- id: center_hz
  label: Channel centre (Hz)
  category: Signal
  dtype: real
  default: '0'
  hide: ${ ('part' if center_hz == 0 else 'none') if bandwidth_hz or center_hz else 'all' }
- id: bandwidth_hz
  label: Channel width (Hz)
  category: Signal
  dtype: real
  default: '0'
  hide: ${ 'part' if bandwidth_hz == 0 else 'none' }
- id: step_deg
  label: Grid step (deg)
  category: Output
  dtype: real
  default: '1'
  hide: ${ 'part' if step_deg == 1 else 'none' }
- id: out_dir
  label: Output folder
  category: Output
  dtype: dir_select
  hide: ${ 'part' if out_dir == '' else 'none' }
- id: auto_save
  label: Save every scan
  category: Output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if auto_save == False else 'none' }
- id: scan_path
  label: Scan file
  category: Output
  dtype: file_save
  hide: ${ 'part' if scan_path == '' else 'none' }
- id: overwrite
  label: Overwrite
  category: Output
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if overwrite == False else 'none' }
- id: codebook
  label: Codebook
  category: Sweep
  dtype: enum
  default: shortest
  options: [shortest, grid_step_deg, beam_steps, beam_weights]
  option_labels: [Shortest exact, A beam per grid point, Own phase steps, Own weights]
  hide: ${ 'part' if receiver.startswith('analog') else 'all' }
inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ (elements if receiver == 'digital' else 1) + (phase_reference == 'antenna') if vector else 1 }
  multiplicity: ${ 1 if vector else (elements if receiver == 'digital' else 1) + (phase_reference == 'antenna') }
- id: reply
  domain: message
  optional: true
- id: control
  domain: message
  optional: true
- id: save
  domain: message
  optional: true
outputs:
- id: command
  domain: message
  optional: true
- id: spectrum
  domain: message
  optional: true
- id: paths
  domain: message
  optional: true
- id: view
  domain: message
  optional: true
- id: status
  domain: message
  optional: true
asserts:
- ${ 2 <= elements <= 4096 }
- ${ 0 < spacing <= 100.0 }
- ${ 0 < sample_rate_hz }
- ${ 1 <= dwell_samples <= 67108864 }
- ${ 0 <= latency_s }
- ${ 0 <= settle_s }
- ${ 0 <= scans <= 2147483648 }
- ${ 0 <= carrier_hz }
- ${ 0 <= grid_step_deg }
- ${ 0 < reply_timeout_s }
- ${ 0 < stream_timeout_s }
- ${ 3 <= max_orientations <= 32 }
- ${ 0 <= max_offset_hz }
- ${ 0 <= full_scale }
- ${ 0 <= bandwidth_hz }
- ${ 0.05 <= step_deg <= 45.0 }
- ${ not isinstance(axes, int) or 3 <= axes <= 32 }
- ${ receiver != 'single' or phase_reference != 'none' }
- ${ codebook != 'grid_step_deg' or 0.05 <= grid_step_deg <= 45 }
- ${ codebook != 'beam_steps' or beam_steps is not None }
- ${ codebook != 'beam_weights' or beam_weights is not None }
- ${ signal != 'pilot' or abs(pilot_hz) <= sample_rate_hz / 2 }
- ${ signal == 'pilot' or receiver in ('digital', 'analog-power') or phase_reference == 'none' or (signal, phase_reference) == ('any', 'antenna') }
- ${ bandwidth_hz or not center_hz }
- ${ abs(center_hz) + bandwidth_hz / 2 <= sample_rate_hz / 2 }
- ${ signal != 'pilot' or not bandwidth_hz or abs(pilot_hz - center_hz) <= bandwidth_hz / 2 }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.receiver(
        elements=${elements},
        spacing=${spacing},
        receiver='${receiver}',
        sample_rate_hz=${sample_rate_hz},
        dwell_samples=${dwell_samples},
        phase_reference='${phase_reference}',
        latency_s=${latency_s},
        settle_s=${settle_s},
        scans=${scans},
        check_drift=${check_drift},
        phase_locked=${phase_locked},
        element_pattern='${element_pattern}',
        carrier_hz=${carrier_hz},
    % if str(receiver).startswith('analog') and codebook != 'shortest':
        ${codebook}=${context[str(codebook)]},
    % endif
        reply_timeout_s=${reply_timeout_s},
        stream_timeout_s=${stream_timeout_s},
        axes=${axes},
        max_orientations=${max_orientations},
        vector=${vector},
        positioner=${positioner},
        beamformer=${beamformer},
        calibration=${calibration},
        autostart=${autostart},
        signal='${signal}',
        pilot_hz=${pilot_hz},
        max_offset_hz=${max_offset_hz},
        full_scale=${full_scale},
        center_hz=${center_hz},
        bandwidth_hz=${bandwidth_hz},
        step_deg=${step_deg},
        out_dir=${out_dir},
        auto_save=${auto_save},
        fusion='${fusion}',
        scan_path=${scan_path},
        overwrite=${overwrite},
    )
  callbacks:
  - self.${id}.controller.set_calibration(${calibration})
documentation: |-
  The whole receiver: Orientation Controller, Beam-Sweep Combiner, a fusion sink and Scan Sink. A finite run ends the flowgraph.

  With the Channel Simulator: connect its samples and reply to this block and command back to it, and set the clipping level to 0.

  With hardware: connect the radio in the simulator's place. On the Rig tab give the ID of the positioner and, for an analog array, of the beamformer. Set the phase reference, and a latency that covers the radio's buffers.

  Inputs: the radio's samples; reply; control (start, pause, stop, status); save. Outputs: command; spectrum and paths after each orientation; view, for further fusion sinks; status.

  Elements: how many antennas the line has.
  Spacing (λ): between elements, in wavelengths; from 0.5 on, some directions are ambiguous.
  Receiver: analog takes a beam per dwell, analog-power only its power, digital all elements at once, and single an element per dwell.
  Sample rate (Hz): of the stream.
  Dwell samples: how many samples are integrated for each beam.
  Phase reference: what keeps phase between dwells: a clock shared with the transmitter, a fixed antenna on the last channel, or none.
  Latency (s): the longest that a change takes to show in the stream, the radio's buffers included.
  Settle (s): a further wait after each move.
  Scans: how many to make; 0 runs until stopped.
  Check drift: measure the first orientation again after each scan.
  Phase survives moves: false if a move changes the receiver's phase, as a flexing cable does.
  Element pattern: how an element's gain depends on direction.
  Carrier (Hz): the transmitter's frequency, which turns wavelengths into metres and tunes a rig file's radio; 0 if unknown.
  Phase steps (rad): an analog sweep's own phase steps, in radians; by default the fewest that are exact.
  Beam grid (deg): sweep a beam per point of a grid this fine, as the paper does; 0 does not.
  Beam weights: an analog sweep's own weights, beams x elements.
  Reply timeout (s): how long a command on the message port may go unanswered.
  Stream timeout (s): how long the stream may be silent.
  Orientations: a count from 3 to 32, a list of (x, y, z) axes, a design file, or "auto": turn until the picture holds.
  Max orientations: where "auto" stops in a rich scene.
  One vector port: several channels share one vector port; if false, each has a port.
  Positioner: the driver that turns the array; with none, moves leave by the command port.
  Beamformer: the driver that sets the beams; with none, they leave by the command port.
  Calibration: a file from `calibrate`; in Python also a Calibration, or a gain per element.
  Start at once: if false, wait for start on the control port.
  Signal: a pilot tone, any signal from one emitter, or several independent emitters.
  Pilot (Hz): where the tone lies in the stream; keep it off 0 Hz, where radios have a spur.
  Tone search (Hz): how far from there to look for a transmitter that is not locked to the radio; 0 means 80% of pilot_hz.
  Clipping level: where samples clip; 0 for no check, as with the simulator.
  Channel centre (Hz): of the channel to listen to, from the tuned frequency.
  Channel width (Hz): of that channel; 0 listens to the whole band, with no filter.
  Grid step (deg): of the picture's grid.
  Output folder: each save makes a new folder in this one; empty is the working folder.
  Save every scan: save the scan, spectrum, picture and paths after every scan.
  Fusion: sparse (or auto) fits paths, min takes any scan, and joint needs phase.
  Scan file: the scan's file, rewritten after each orientation; empty keeps none.
  Overwrite: replace a file that exists.
file_format: 1
