id: rulact_receiver
label: RULA-CT Receiver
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
-   id: fusion
    label: Fusion
    dtype: enum
    default: sparse
    options: [sparse, min, joint]
    option_labels: [Sparse, Min, Joint]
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
-   id: signal
    label: Signal
    category: Signal
    dtype: enum
    default: pilot
    options: [pilot, any, emitters]
    option_labels: [Pilot tone, Any (one emitter), Independent emitters]
    hide: ${ 'part' if signal == 'pilot' else 'none' }
-   id: pilot_hz
    label: Pilot (Hz)
    category: Signal
    dtype: real
    default: '10e3'
    hide: ${ 'part' if signal == 'pilot' else 'all' }
-   id: max_offset_hz
    label: Tone search (Hz)
    category: Signal
    dtype: real
    default: '0'
    hide: ${ 'part' if signal == 'pilot' else 'all' }
-   id: full_scale
    label: Clipping level
    category: Signal
    dtype: real
    default: '1.0'
    hide: part
-   id: step_deg
    label: Grid step (deg)
    category: Output
    dtype: real
    default: '1.0'
    hide: part
-   id: out_dir
    label: Output folder
    category: Output
    dtype: dir_select
    default: ''
    hide: ${ 'none' if out_dir else 'part' }
-   id: auto_save
    label: Save every scan
    category: Output
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if auto_save else 'part' }
-   id: scan_path
    label: Scan file
    category: Output
    dtype: file_save
    default: ''
    hide: ${ 'none' if scan_path else 'part' }
-   id: overwrite
    label: Overwrite it
    category: Output
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if scan_path else 'all' }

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
-   id: save
    domain: message
    optional: true

outputs:
-   id: command
    domain: message
    optional: true
-   id: spectrum
    domain: message
    optional: true
-   id: paths
    domain: message
    optional: true
-   id: view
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
- ${ max_offset_hz >= 0 }
- ${ full_scale >= 0 }
- ${ 0.05 <= step_deg <= 45 }
- ${ signal != 'pilot' or abs(pilot_hz) <= sample_rate_hz / 2 }
- ${ signal == 'pilot' or receiver in ('digital', 'analog-power') or phase_reference == 'none' or (signal, phase_reference) == ('any', 'antenna') }

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.receiver(
            receiver='${receiver}',
            elements=${elements},
            spacing=${spacing},
            axes=${axes},
            sample_rate_hz=${sample_rate_hz},
            phase_reference='${phase_reference}',
            fusion='${fusion}',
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
            signal='${signal}',
            pilot_hz=${pilot_hz},
            max_offset_hz=${max_offset_hz},
            full_scale=${full_scale},
            step_deg=${step_deg},
            out_dir=${out_dir},
            auto_save=${auto_save},
            scan_path=${scan_path},
            overwrite=${overwrite},
        % if str(receiver).startswith('analog') and codebook != 'shortest':
            ${codebook}=${context[str(codebook)]},
        % endif
        )
    callbacks:
    - self.${id}.controller.set_calibration(${calibration})

documentation: |-
    The whole receiver: Orientation Controller, Beam-Sweep Combiner, a fusion sink and Scan Sink. Their documentation explains each parameter. A finite run ends the flowgraph.

    With the Channel Simulator: connect its samples and reply to this block and command back to it, and set the clipping level to 0.
    With hardware: connect the radio in the simulator's place. On the Rig tab name the positioner and, for an analog array, the beamformer. Set the phase reference, and a latency that covers the radio's buffers.

    Orientations: a count from 3 to 32, an orientation design's ID, a list of (x, y, z) axes, or a design file's name in quotes.
    Fusion: Sparse fits discrete paths, and shows min while it cannot. Min takes any scan. Joint needs phase.
    Scan file: rewritten after each orientation. An existing one is kept unless Overwrite it is on.
    Output folder: Save every scan, or a message to save, writes scan, spectrum, picture and paths to a new folder inside it.

    Inputs: the radio's samples; reply; control (start, pause, stop, status); save.
    Outputs: command; spectrum and paths after each orientation; view, for further fusion sinks; status.

file_format: 1
