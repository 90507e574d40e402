id: rulact_channel_simulator
label: Channel Simulator
category: '[RULA-CT]'
flags: [python, throttle]

parameters:
-   id: scene
    label: Scene
    dtype: file_open
    default: ''
    hide: ${ 'none' if scene else 'part' }
-   id: paths
    label: Random paths
    dtype: int
    default: '12'
    hide: ${ 'all' if scene else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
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
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '20'
-   id: sample_rate_hz
    label: Sample rate (Hz)
    dtype: real
    default: '100e3'
-   id: reference
    label: Reference antenna
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if reference else 'part' }
-   id: vector
    label: Channels as
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [One vector port, A port each]
    hide: ${ 'part' if receiver == 'digital' or reference else 'all' }
-   id: real_time
    label: Real time
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if real_time else 'part' }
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
    hide: part
-   id: carrier_offset_hz
    label: Carrier offset (Hz)
    category: Signal
    dtype: real
    default: '0'
    hide: ${ 'none' if carrier_offset_hz else 'part' }
-   id: moved_path
    label: 'Move path (-1: none)'
    category: Signal
    dtype: int
    default: '-1'
    hide: ${ 'none' if moved_path >= 0 else 'part' }
-   id: path_azimuth_deg
    label: Its azimuth (deg)
    category: Signal
    dtype: real
    default: '0'
    hide: ${ 'none' if moved_path >= 0 else 'all' }
-   id: path_elevation_deg
    label: Its elevation (deg)
    category: Signal
    dtype: real
    default: '0'
    hide: ${ 'none' if moved_path >= 0 else 'all' }
-   id: element_pattern
    label: Element pattern
    category: Impairments
    dtype: enum
    default: isotropic
    options: [isotropic, dipole, patch]
    option_labels: [Isotropic, Dipole, Patch]
    hide: ${ 'part' if element_pattern == 'isotropic' else 'none' }
-   id: orientation_phase
    label: Phase lost at moves
    category: Impairments
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if orientation_phase else 'part' }
-   id: phase_bits
    label: 'Shifter bits (0: exact)'
    category: Impairments
    dtype: int
    default: '0'
    hide: ${ 'none' if phase_bits else 'part' }
-   id: gain_error_db
    label: Gain error (dB rms)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if gain_error_db else 'part' }
-   id: phase_error_deg
    label: Phase error (deg rms)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if phase_error_deg else 'part' }
-   id: pointing_error_deg
    label: Pointing error (deg rms)
    category: Impairments
    dtype: real
    default: '0'
    hide: ${ 'none' if pointing_error_deg else 'part' }
-   id: slew_deg_s
    label: Slew rate (deg/s)
    category: Impairments
    dtype: real
    default: '600'
    hide: part
-   id: latency_s
    label: Latency (s)
    category: Impairments
    dtype: real
    default: '0.002'
    hide: part

inputs:
-   id: command
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ (elements if receiver == 'digital' else 1) + reference if vector else 1 }
    multiplicity: ${ 1 if vector else (elements if receiver == 'digital' else 1) + reference }
-   id: reply
    domain: message
    optional: true

asserts:
- ${ 2 <= elements <= 4096 }
- ${ 0 < spacing <= 100 }
- ${ sample_rate_hz > 0 }
- ${ 1 <= paths <= 100000 }
- ${ seed >= 0 }
- ${ -100 <= snr_db <= 400 }
- ${ abs(pilot_hz + carrier_offset_hz) <= sample_rate_hz / 2 }
- ${ scene or moved_path < paths }
- ${ -90 <= path_elevation_deg <= 90 }
- ${ 0 <= phase_bits <= 24 }
- ${ 0 <= gain_error_db <= 40 }
- ${ 0 <= phase_error_deg <= 3600 }
- ${ 0 <= pointing_error_deg <= 45 }
- ${ slew_deg_s > 0 }
- ${ 0 <= latency_s <= 60 }

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.channel_simulator(
            scene=${scene},
            paths=${paths},
            seed=${seed},
            receiver='${receiver}',
            elements=${elements},
            spacing=${spacing},
            snr_db=${snr_db},
            sample_rate_hz=${sample_rate_hz},
            reference=${reference},
            vector=${vector},
            real_time=${real_time},
            signal='${signal}',
            pilot_hz=${pilot_hz},
            carrier_offset_hz=${carrier_offset_hz},
            element_pattern='${element_pattern}',
            orientation_phase=${orientation_phase},
            phase_bits=${phase_bits},
            gain_error_db=${gain_error_db},
            phase_error_deg=${phase_error_deg},
            pointing_error_deg=${pointing_error_deg},
            slew_deg_s=${slew_deg_s},
            latency_s=${latency_s},
        )
        % if moved_path() >= 0:
        self.${id}.set_path_direction(${moved_path}, ${path_azimuth_deg}, ${path_elevation_deg})
        % endif
    callbacks:
    - set_snr_db(${snr_db})
    - |-
        % if moved_path() >= 0:
        self.${id}.set_path_direction(${moved_path}, ${path_azimuth_deg}, ${path_elevation_deg})\
        % endif

documentation: |-
    Stands in for radio, positioner and beamformer in a channel of K plane waves. Moves take time and commands take effect late, as on a rig. The same seed gives the same scan.

    Connect command and reply to the ports of the same names on the receiver or the controller, and give both blocks the same receiver, elements, spacing and sample rate.

    Scene: a file of paths (azimuth_deg, elevation_deg, power_db), "room", or "cdl-a" to "cdl-e". Leave it empty for random paths from the seed. Azimuth runs from +x towards +y, and elevation is from the horizon.
    SNR: per element, after a dwell is integrated. It can change while running.
    Reference antenna: adds a fixed antenna as the last channel.
    Real time: paces the stream at the sample rate, for displays. Do not add a Throttle.
    Carrier offset: of the transmitter. With one, set the receiver's phase reference to Reference antenna or None.
    Move path: the path, counted from 0, that the two angles set. They can change while running.
    Phase lost at moves: each orientation gets an unknown phase.
    Latency: how late a command shows in the stream. The receiver's latency must be no less.

    Output: one channel, or one per element for a digital receiver.

file_format: 1
