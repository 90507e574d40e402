id: rulact_orientation_controller
label: Orientation Controller
category: '[RULA-CT]'
flags: [python]

parameters:
-   id: receiver
    label: Receiver
    dtype: enum
    default: analog
    options: [analog, analog-power, digital, single]
    option_labels: [Analog, Analog (power only), Digital, Single antenna]
-   id: elements
    label: Elements
    dtype: int
    default: '65'
-   id: spacing
    label: Spacing (λ)
    dtype: real
    default: '0.47'
-   id: axes
    label: Orientations
    dtype: raw
    default: '7'
-   id: sample_rate_hz
    label: Sample rate (Hz)
    dtype: real
    default: '100e3'
-   id: phase_reference
    label: Phase reference
    dtype: enum
    default: clock
    options: [clock, antenna, none]
    option_labels: [Shared clock, Reference antenna, 'None']
-   id: vector
    label: Channels as
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [One vector port, A port each]
    hide: ${ 'part' if receiver == 'digital' or phase_reference == 'antenna' else 'all' }
-   id: scans
    label: 'Scans (0: until stopped)'
    dtype: int
    default: '1'
    hide: ${ 'part' if scans == 1 else 'none' }
-   id: autostart
    label: Start at once
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: check_drift
    label: Check drift
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: positioner
    label: Positioner
    category: Rig
    dtype: raw
    default: 'None'
    hide: ${ 'none' if positioner else 'part' }
-   id: beamformer
    label: Beamformer
    category: Rig
    dtype: raw
    default: 'None'
    hide: ${ 'none' if beamformer else 'part' }
-   id: calibration
    label: Calibration file
    category: Rig
    dtype: file_open
    default: ''
    hide: ${ 'none' if calibration else 'part' }
-   id: element_pattern
    label: Element pattern
    category: Rig
    dtype: enum
    default: isotropic
    options: [isotropic, dipole, patch]
    option_labels: [Isotropic, Dipole, Patch]
    hide: ${ 'part' if element_pattern == 'isotropic' else 'none' }
-   id: phase_locked
    label: Phase survives moves
    category: Rig
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: carrier_hz
    label: Carrier (Hz)
    category: Rig
    dtype: real
    default: '0'
    hide: part
-   id: dwell_samples
    label: Dwell (samples)
    category: Sweep
    dtype: int
    default: '1024'
    hide: part
-   id: latency_s
    label: Latency (s)
    category: Sweep
    dtype: real
    default: '0.005'
    hide: part
-   id: settle_s
    label: Settling (s)
    category: Sweep
    dtype: real
    default: '0'
    hide: part
-   id: reply_timeout_s
    label: Reply timeout (s)
    category: Sweep
    dtype: real
    default: '120'
    hide: part
-   id: stream_timeout_s
    label: Stream timeout (s)
    category: Sweep
    dtype: real
    default: '10'
    hide: part
-   id: codebook
    label: Codebook
    category: Sweep
    dtype: enum
    default: shortest
    options: [shortest, grid_step_deg, beam_steps, beam_weights]
    option_labels: [Shortest exact, A beam per grid point, Own phase steps, Own weights]
    hide: ${ 'part' if receiver.startswith('analog') else 'all' }
-   id: grid_step_deg
    label: Beam grid (deg)
    category: Sweep
    dtype: real
    default: '10'
    hide: ${ 'none' if receiver.startswith('analog') and codebook == 'grid_step_deg' else 'all' }
-   id: beam_steps
    label: Phase steps (rad)
    category: Sweep
    dtype: raw
    default: 'None'
    hide: ${ 'part' if receiver.startswith('analog') and codebook == 'beam_steps' else 'all' }
-   id: beam_weights
    label: Weights (B x U)
    category: Sweep
    dtype: raw
    default: 'None'
    hide: ${ 'part' if receiver.startswith('analog') and codebook == 'beam_weights' else 'all' }

inputs:
-   label: in
    domain: stream
    dtype: complex
    vlen: ${ (elements if receiver == 'digital' else 1) + (phase_reference == 'antenna') if vector else 1 }
    multiplicity: ${ 1 if vector else (elements if receiver == 'digital' else 1) + (phase_reference == 'antenna') }
-   id: reply
    domain: message
    optional: true
-   id: control
    domain: message
    optional: true

outputs:
-   label: dwells
    domain: stream
    dtype: complex
    vlen: ${ (elements if receiver == 'digital' else 1) + (phase_reference == 'antenna') if vector else 1 }
    multiplicity: ${ 1 if vector else (elements if receiver == 'digital' else 1) + (phase_reference == 'antenna') }
-   id: command
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true

asserts:
- ${ 2 <= elements <= 4096 }
- ${ 0 < spacing <= 100 }
- ${ sample_rate_hz > 0 }
- ${ not isinstance(axes, int) or 3 <= axes <= 32 }
- ${ receiver != 'single' or phase_reference != 'none' }
- ${ scans >= 0 }
- ${ dwell_samples >= 1 }
- ${ latency_s >= 0 and settle_s >= 0 and carrier_hz >= 0 }
- ${ reply_timeout_s > 0 and stream_timeout_s > 0 }
- ${ codebook != 'grid_step_deg' or 0.05 <= grid_step_deg <= 45 }
- ${ codebook != 'beam_steps' or beam_steps is not None }
- ${ codebook != 'beam_weights' or beam_weights is not None }

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.orientation_controller(
            receiver='${receiver}',
            elements=${elements},
            spacing=${spacing},
            axes=${axes},
            sample_rate_hz=${sample_rate_hz},
            phase_reference='${phase_reference}',
            vector=${vector},
            scans=${scans},
            autostart=${autostart},
            check_drift=${check_drift},
            positioner=${positioner},
            beamformer=${beamformer},
            calibration=${calibration},
            element_pattern='${element_pattern}',
            phase_locked=${phase_locked},
            carrier_hz=${carrier_hz},
            dwell_samples=${dwell_samples},
            latency_s=${latency_s},
            settle_s=${settle_s},
            reply_timeout_s=${reply_timeout_s},
            stream_timeout_s=${stream_timeout_s},
        % if str(receiver).startswith('analog') and codebook != 'shortest':
            ${codebook}=${context[str(codebook)]},
        % endif
        )
    callbacks:
    - set_calibration(${calibration})

documentation: |-
    Steps the array through its orientations and beams. It drops the samples taken in motion or before a change arrived, and passes on whole, tagged dwells for the Beam-Sweep Combiner. A finite run ends the flowgraph.

    Receiver: Analog takes a beam per dwell, Digital all elements in one dwell, and Single antenna an element per dwell.
    Spacing: in wavelengths; 14 mm at 10 GHz is 14e-3 * 10e9 / 3e8 = 0.467. From 0.5 on, some directions are ambiguous.
    Orientations: a count from 3 to 32, an orientation design's ID, a list of (x, y, z) axes, or a design file's name in quotes.
    Phase reference: what keeps phase between dwells. A reference antenna is the last channel. With None, an analog sweep measures power only.
    Start at once: with No, it waits for "start" on the control port.
    Check drift: measures the first orientation again after each scan.
    Positioner, Beamformer: a driver block's ID, or your own object. With None, commands leave by the command port.
    Phase survives moves: No if a move changes the receiver's phase, as a flexing cable does.
    Carrier: recorded with the scan; 0 if unknown.
    Latency: the longest that a change takes to show in the stream, the radio's buffers included.
    Settling: a further wait after each move.
    Codebook: the shortest exact one has U beams for U elements, or 2U-1 for power only.

    Inputs: the radio's samples; reply, the answers to commands; control, one of start, pause, stop and status, or a calibration.
    Outputs: dwells; command, moves and beams for the simulator or your own block; status, the progress.

file_format: 1
