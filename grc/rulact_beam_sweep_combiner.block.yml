id: rulact_beam_sweep_combiner
label: Beam-Sweep Combiner
category: '[RULA-CT]'
flags: [python]

parameters:
-   id: channels
    label: Channels
    dtype: int
    default: '1'
-   id: vector
    label: Channels as
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [One vector port, A port each]
    hide: ${ 'part' if channels > 1 else 'all' }
-   id: signal
    label: Signal
    dtype: enum
    default: pilot
    options: [pilot, any, emitters]
    option_labels: [Pilot tone, Any (one emitter), Independent emitters]
    hide: ${ 'part' if signal == 'pilot' else 'none' }
-   id: pilot_hz
    label: Pilot (Hz)
    dtype: real
    default: '10e3'
    hide: ${ 'none' if signal == 'pilot' else 'all' }
-   id: max_offset_hz
    label: Tone search (Hz)
    dtype: real
    default: '0'
    hide: ${ 'part' if signal == 'pilot' else 'all' }
-   id: full_scale
    label: Clipping level
    dtype: real
    default: '1.0'
    hide: part
-   id: calibration
    label: Calibration file
    dtype: file_open
    default: ''
    hide: ${ 'none' if calibration else 'part' }

inputs:
-   label: dwells
    domain: stream
    dtype: complex
    vlen: ${ channels if vector else 1 }
    multiplicity: ${ 1 if vector else channels }

outputs:
-   id: view
    domain: message
    optional: true

asserts:
- ${ 1 <= channels <= 4097 }
- ${ max_offset_hz >= 0 }
- ${ full_scale >= 0 }

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.beam_sweep_combiner(
            channels=${channels},
            vector=${vector},
            signal='${signal}',
            pilot_hz=${pilot_hz},
            max_offset_hz=${max_offset_hz},
            full_scale=${full_scale},
            calibration=${calibration},
        )

documentation: |-
    Integrates each tagged dwell, and publishes one view (one orientation's measurement) for the fusion sinks. The receiver, codebook and sample rate come with the tags.

    Channels: 1, or the number of elements for a digital receiver; one more with a reference antenna.
    Signal: a pilot tone, any signal from one emitter, or several independent emitters (use min fusion for those).
    Pilot: the tone's frequency in baseband. Keep it away from 0 Hz, where radios have a spur.
    Tone search: how far from there to look when the transmitter is not locked to the receiver. 0 means 80% of the pilot's frequency.
    Clipping level: the converter's full scale. Clipped samples are counted and reported. Set 0 for the simulator, which does not clip.
    Calibration file: replaces the controller's, as when replaying a recording.

file_format: 1
