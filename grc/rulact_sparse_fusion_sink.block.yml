# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_sparse_fusion_sink
label: Sparse Fusion Sink
category: '[RULA-CT]'
flags: [python]
parameters:
- id: step_deg
  label: Grid step (deg)
  dtype: real
  default: '1'
  hide: none
- id: out_dir
  label: Output folder
  dtype: dir_select
  hide: ${ 'part' if out_dir == '' else 'none' }
- id: auto_save
  label: Save every scan
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if auto_save == False else 'none' }
inputs:
- id: view
  domain: message
- id: save
  domain: message
  optional: true
outputs:
- id: spectrum
  domain: message
  optional: true
- id: paths
  domain: message
  optional: true
asserts:
- ${ 0.05 <= step_deg <= 45.0 }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.sparse_fusion_sink(
        step_deg=${step_deg},
        out_dir=${out_dir},
        auto_save=${auto_save},
    )
documentation: |-
  Fits discrete paths to the scan, and draws the picture that a full cubic array would give of them. While the scan does not allow a fit, it shows a simpler fusion and says so.

  After each view it publishes the spectrum (linear power, elevation by azimuth) and the paths, strongest first. A message to save writes scan.npz, spectrum.npz, spectrum.png and paths.csv.

  Grid step (deg): of the picture's grid.
  Output folder: each save makes a new folder in this one; empty is the working folder.
  Save every scan: save the scan, spectrum, picture and paths after every scan.
file_format: 1
