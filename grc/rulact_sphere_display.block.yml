id: rulact_sphere_display
label: QT GUI Sphere Display
category: '[RULA-CT]'
flags: [python, need_qt_gui]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: range_db
    label: Range (dB)
    dtype: real
    default: '30'
-   id: markers
    label: Path markers
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: whole_scans
    label: Whole scans only
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if whole_scans else 'part' }
-   id: update_s
    label: Update period (s)
    dtype: real
    default: '0.1'
    hide: part
-   id: out_dir
    label: Output folder
    dtype: dir_select
    default: ''
    hide: ${ 'none' if out_dir else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: in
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

    Connect all of these to in, from one receiver or controller:
    spectrum, for the map and the paths. Min, joint and sparse sinks each get a map, side by side.
    view, for the latest orientation, and for Save to include the scan.
    status, for progress and failures.

    Range: how far below the peak the colours reach.
    Whole scans only: keeps the last finished picture while the next scan runs.
    Output folder: where Save makes its folders. Empty is the working folder.

    Azimuth runs from +x towards +y, and elevation is from the horizon. The wheel zooms, a drag pans, and a double click shows the whole sphere.

file_format: 1
