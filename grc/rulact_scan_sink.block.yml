id: rulact_scan_sink
label: Scan Sink
category: '[RULA-CT]'
flags: [python]

parameters:
-   id: path
    label: Scan file
    dtype: file_save
    default: scan.npz
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if overwrite else 'part' }

inputs:
-   id: view
    domain: message

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.scan_sink(
            path=${path},
            overwrite=${overwrite},
        )

documentation: |-
    Gathers views into a scan, and rewrites its .npz file after each orientation, so that a crash loses nothing that was finished. `gr-rulact synth` makes any fusion's picture from that file later.

    Scan file: where it exists and Overwrite is off, and for each further scan, the next free of NAME-2.npz, NAME-3.npz and so on is used. Empty keeps the scan in memory only.

file_format: 1
