# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_channel_simulator
label: Channel Simulator
category: '[RULA-CT]'
flags: [python, throttle]
parameters:
- id: scene
  label: Scene
  dtype: file_open
- id: paths
  label: Random paths
  dtype: int
  default: '12'
  hide: ${ ('none') if not scene else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: receiver
  label: Receiver
  dtype: enum
  default: analog
  options: [analog, analog-power, digital, single]
  option_labels: [Analog, Analog (power only), Digital, Single antenna]
- id: elements
  label: Elements
  dtype: int
  default: '65'
- id: spacing
  label: Spacing (λ)
  dtype: real
  default: '0.47'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '20'
- id: sample_rate_hz
  label: Sample rate (Hz)
  dtype: real
  default: 100e3
- id: reference
  label: Reference antenna
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if reference == False else 'none' }
- id: vector
  label: One vector port
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ ('part' if vector == True else 'none') if receiver == 'digital' or reference else 'all' }
- id: real_time
  label: Real time
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if real_time == False else 'none' }
- id: pilot_hz
  label: Pilot (Hz)
  category: Signal
  dtype: real
  default: 10e3
  hide: ${ 'part' if pilot_hz == 10e3 else 'none' }
- id: carrier_offset_hz
  label: Carrier offset (Hz)
  category: Signal
  dtype: real
  default: '0'
  hide: ${ 'part' if carrier_offset_hz == 0 else 'none' }
- id: signal
  label: Signal
  category: Signal
  dtype: enum
  default: pilot
  options: [pilot, any, emitters]
  option_labels: [Pilot tone, Any (one emitter), Independent emitters]
  hide: ${ 'part' if signal == 'pilot' else 'none' }
- id: element_pattern
  label: Element pattern
  category: Impairments
  dtype: enum
  default: isotropic
  options: [isotropic, dipole, patch, half-wave]
  option_labels: [Isotropic, Dipole, Patch, Half-wave]
  hide: ${ 'part' if element_pattern == 'isotropic' else 'none' }
- id: orientation_phase
  label: Phase lost at moves
  category: Impairments
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if orientation_phase == False else 'none' }
- id: phase_bits
  label: Phase bits
  category: Impairments
  dtype: int
  default: '0'
  hide: ${ 'part' if phase_bits == 0 else 'none' }
- id: gain_error_db
  label: Gain error (dB)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'part' if gain_error_db == 0 else 'none' }
- id: phase_error_deg
  label: Phase error (deg)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'part' if phase_error_deg == 0 else 'none' }
- id: pointing_error_deg
  label: Pointing error (deg)
  category: Impairments
  dtype: real
  default: '0'
  hide: ${ 'part' if pointing_error_deg == 0 else 'none' }
- id: slew_deg_s
  label: Slew (deg/s)
  category: Impairments
  dtype: real
  default: '600'
  hide: ${ 'part' if slew_deg_s == 600 else 'none' }
- id: latency_s
  label: Latency (s)
  category: Impairments
  dtype: real
  default: '0.002'
  hide: ${ 'part' if latency_s == 0.002 else 'none' }
- id: carrier_hz
  label: Carrier (Hz)
  category: Head
  dtype: raw
  default: None
  hide: ${ 'part' if carrier_hz is None else 'none' }
- id: offset_m
  label: Offset (m)
  category: Head
  dtype: raw
  default: None
  hide: ${ 'part' if offset_m is None else 'none' }
- id: polarization
  label: Polarization
  category: Head
  dtype: raw
  default: None
  hide: ${ 'part' if polarization is None else 'none' }
- id: coupling_db
  label: Coupling (dB)
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'part' if coupling_db is None else 'none' }
- id: dead_elements
  label: Dead elements
  category: Impairments
  dtype: raw
  default: ()
  hide: ${ 'part' if list(dead_elements) == [] else 'none' }
- id: swapped_elements
  label: Swapped elements
  category: Impairments
  dtype: raw
  default: ()
  hide: ${ 'part' if list(swapped_elements) == [] else 'none' }
- id: leak_db
  label: Leak (dB)
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'part' if leak_db is None else 'none' }
- id: offset_error_wavelengths
  label: Offset error wavelengths
  category: Impairments
  dtype: raw
  default: None
  hide: ${ 'part' if offset_error_wavelengths is None else 'none' }
- id: moved_path
  label: 'Move path (-1: none)'
  category: Signal
  dtype: int
  default: '-1'
  hide: ${ 'none' if moved_path >= 0 else 'part' }
- id: path_azimuth_deg
  label: Its azimuth (deg)
  category: Signal
  dtype: real
  default: '0'
  hide: ${ 'none' if moved_path >= 0 else 'all' }
- id: path_elevation_deg
  label: Its elevation (deg)
  category: Signal
  dtype: real
  default: '0'
  hide: ${ 'none' if moved_path >= 0 else 'all' }
inputs:
- id: command
  domain: message
  optional: true
outputs:
- label: out
  domain: stream
  dtype: complex
  vlen: ${ (elements if receiver == 'digital' else 1) + reference if vector else 1 }
  multiplicity: ${ 1 if vector else (elements if receiver == 'digital' else 1) + reference }
- id: reply
  domain: message
  optional: true
asserts:
- ${ 1 <= paths <= 100000 }
- ${ 0 <= seed }
- ${ 2 <= elements <= 4096 }
- ${ 0 < spacing <= 100.0 }
- ${ -100 <= snr_db }
- ${ 0 < sample_rate_hz }
- ${ 0 <= phase_bits <= 24 }
- ${ 0 <= gain_error_db <= 40 }
- ${ 0 <= phase_error_deg <= 3600 }
- ${ 0 <= pointing_error_deg <= 45 }
- ${ 0 < slew_deg_s }
- ${ 0 <= latency_s <= 60 }
- ${ carrier_hz is None or 0 <= carrier_hz }
- ${ coupling_db is None or -200 <= coupling_db <= -3 }
- ${ leak_db is None or -200 <= leak_db <= 60 }
- ${ snr_db <= 400 }
- ${ abs(pilot_hz + carrier_offset_hz) <= sample_rate_hz / 2 }
- ${ scene or moved_path < paths }
- ${ -90 <= path_elevation_deg <= 90 }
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
        pilot_hz=${pilot_hz},
        carrier_offset_hz=${carrier_offset_hz},
        signal='${signal}',
        reference=${reference},
        vector=${vector},
        element_pattern='${element_pattern}',
        orientation_phase=${orientation_phase},
        phase_bits=${phase_bits},
        gain_error_db=${gain_error_db},
        phase_error_deg=${phase_error_deg},
        pointing_error_deg=${pointing_error_deg},
        slew_deg_s=${slew_deg_s},
        latency_s=${latency_s},
        real_time=${real_time},
        carrier_hz=${carrier_hz},
        offset_m=${offset_m},
        polarization=${polarization},
        coupling_db=${coupling_db},
        dead_elements=${dead_elements},
        swapped_elements=${swapped_elements},
        leak_db=${leak_db},
        offset_error_wavelengths=${offset_error_wavelengths},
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
  Stands in for radio, positioner and beamformer. Moves take time and commands take effect late, as on a rig. It puts out one channel, or one per element for a digital receiver.

  Connect command and reply to the ports of the same names on the receiver or the controller, and give both blocks the same receiver, elements, spacing and sample rate.

  Move path is the path, counted from 0, that the two angles set: azimuth from +x towards +y, and elevation from the horizon. They and the SNR can change while running.

  Scene: a file of paths, "room", "real-room", "cdl-a" to "cdl-e" or a Scene; with none, random paths.
  Random paths: how many random paths.
  Seed: the same seed gives the same scan.
  Receiver: analog takes a beam per dwell, analog-power only its power, digital all elements at once, and single an element per dwell.
  Elements: how many antennas the line has.
  Spacing (λ): between elements, in wavelengths; from 0.5 on, some directions are ambiguous.
  SNR (dB): per element, after a dwell is integrated.
  Sample rate (Hz): of the stream.
  Pilot (Hz): where the tone lies in the stream; keep it off 0 Hz, where radios have a spur.
  Carrier offset (Hz): of the transmitter; with one, the receiver's phase_reference cannot be clock.
  Signal: a pilot tone, any signal from one emitter, or several independent emitters.
  Reference antenna: add a fixed antenna as the last channel.
  One vector port: several channels share one vector port; if false, each has a port.
  Element pattern: how an element's gain depends on direction.
  Phase lost at moves: each move brings a new unknown phase.
  Phase bits: of the phase shifters; 0 is exact.
  Gain error (dB): rms, per element.
  Phase error (deg): rms, per element.
  Pointing error (deg): rms, per move.
  Slew (deg/s): how fast the array turns.
  Latency (s): how late a command shows in the stream; the receiver's must be no less.
  Real time: pace the stream, for displays; it takes a Throttle's place.
  Carrier (Hz): turns the scene's and the head's metres into wavelengths; by default the scene's.
  Offset (m): the line's middle from where the axles cross: (forward, left, up); needs carrier_hz.
  Polarization: the direction of the elements' electric field: "along" the line, "across", "upright", or (forward, left, up).
  Coupling (dB): what an element passes to its neighbour.
  Dead elements: counted from 0.
  Swapped elements: two whose cables are swapped.
  Leak (dB): a leak that bypasses the array, against the scene's power.
  Offset error wavelengths: an offset from the axles that the scan is not told of: (forward, left, up).
file_format: 1
