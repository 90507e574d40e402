# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_sphere_display
label: QT GUI Sphere Display
category: '[RULA-CT]'
flags: [python, need_qt_gui]
parameters:
- id: range_db
  label: Range (dB)
  dtype: real
  default: '30'
- id: title
  label: Title
  dtype: string
  hide: ${ 'part' if title == '' else 'none' }
- id: markers
  label: Path markers
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if markers == True else 'none' }
- id: whole_scans
  label: Whole scans only
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if whole_scans == False else 'none' }
- id: update_s
  label: Update period (s)
  dtype: real
  default: '0.1'
  hide: ${ 'part' if update_s == 0.1 else 'none' }
- id: out_dir
  label: Output folder
  dtype: dir_select
  hide: ${ 'part' if out_dir == '' else 'none' }
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
inputs:
- id: in
  domain: message
asserts:
- ${ 1 <= range_db <= 200 }
- ${ 0.01 <= update_s <= 60 }
templates:
  imports: from gnuradio import rulact
  make: |-
    rulact.sphere_display(
        title=${title},
        range_db=${range_db},
        markers=${markers},
        whole_scans=${whole_scans},
        update_s=${update_s},
        out_dir=${out_dir},
    )
    ${gui_hint() % f'self.{id}.widget'}
  callbacks:
  - set_range_db(${range_db})
documentation: |-
  The live map of power over azimuth and elevation, with its paths, the latest orientation's own spectrum, progress and health. It skips frames rather than hold up the stream.

  Connect all of these to in, from one receiver or controller: spectrum, for the map and the paths (each fusion sink gets a map); view, for the latest orientation, and for Save to include the scan; status, for progress and failures.

  Azimuth runs from +x towards +y, and elevation is from the horizon. The wheel zooms, a drag pans, and a double click shows the whole sphere.

  Title: shown above the maps.
  Range (dB): how far below the peak the colours reach.
  Path markers: mark the paths on the map.
  Whole scans only: keep the last finished picture while the next scan runs.
  Update period (s): the shortest time between frames.
  Output folder: each save makes a new folder in this one; empty is the working folder.
file_format: 1
