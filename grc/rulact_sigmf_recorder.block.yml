id: rulact_sigmf_recorder
label: SigMF Dwell Recorder
category: '[RULA-CT]'
flags: [python]

parameters:
-   id: path
    label: Recording
    dtype: file_save
    default: recording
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
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if overwrite else 'part' }

inputs:
-   label: dwells
    domain: stream
    dtype: complex
    vlen: ${ channels if vector else 1 }
    multiplicity: ${ 1 if vector else channels }

asserts:
- ${ 1 <= channels <= 4097 }

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.sigmf_recorder(
            path=${path},
            channels=${channels},
            vector=${vector},
            overwrite=${overwrite},
        )

documentation: |-
    Records the controller's dwells as SigMF, with one annotation per dwell. Connect it to the controller's output, beside the combiner. The combiner's settings are stored too, so `gr-rulact replay` gives the same scan again with no options. After a crash the recording holds every finished orientation.

    Recording: NAME becomes NAME.sigmf-data and NAME.sigmf-meta. Each sample of each channel takes 8 bytes. Empty records nothing.
    Channels: as on the combiner.
    Overwrite: when off, an existing recording is an error before anything is measured.

file_format: 1
