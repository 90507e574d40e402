id: rulact_latency_probe
label: Latency Probe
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
-   id: pilot_hz
    label: Pilot (Hz)
    dtype: real
    default: '10e3'

inputs:
-   label: dwells
    domain: stream
    dtype: complex
    vlen: ${ channels if vector else 1 }
    multiplicity: ${ 1 if vector else channels }

asserts:
- ${ 1 <= channels <= 2 }

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.latency_probe(
            channels=${channels},
            vector=${vector},
            pilot_hz=${pilot_hz},
        )

documentation: |-
    Measures how long a change of beam takes to show in the stream, and prints the latency to give the controller. It takes the combiner's place. A steady transmitter must be on.

    Set the controller to the receiver Analog (power only), own weights rulact.latency_beams(ELEMENTS), latency 0, one orientation, and a dwell of at least 1.25 times the longest latency that you expect. `gr-rulact calibrate RIG --latency` does all this from a rig file.

    Channels: 1, or 2 with a reference antenna.
    Pilot: where to look for a tone, in baseband. With no tone there, the whole signal's power is used.

file_format: 1
