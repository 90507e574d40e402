# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_scan_sink
label: Scan Sink
category: '[RULA-CT]'
flags: [python]
parameters:
- id: path
  label: Scan file
  dtype: file_save
  hide: none
  default: scan.npz
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if overwrite == False else 'none' }
inputs:
- id: view
  domain: message
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.scan_sink(
        path=${path},
        overwrite=${overwrite},
    )
documentation: |-
  Gathers views into a scan, and rewrites its .npz file after each orientation, so that a crash loses nothing that was finished. `gr-rulact synth` makes any fusion's picture from it later.

  Where the file exists and Overwrite is off, and for each further scan, the next free of NAME-2.npz, NAME-3.npz and so on is used.

  Scan file: the scan's file, rewritten after each orientation; empty keeps none.
  Overwrite: replace a file that exists.
file_format: 1
