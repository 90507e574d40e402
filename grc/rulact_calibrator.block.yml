id: rulact_calibrator
label: Calibrator
category: '[RULA-CT]'
flags: [python]

parameters:
-   id: source
    label: Source
    dtype: enum
    default: direction
    options: [direction, splitter]
    option_labels: [Transmitter at a known direction, Splitter]
-   id: azimuth_deg
    label: Azimuth (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if source == 'direction' else 'all' }
-   id: elevation_deg
    label: Elevation (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if source == 'direction' else 'all' }
-   id: path
    label: Calibration file
    dtype: file_save
    default: ''
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if path else 'all' }
-   id: autostart
    label: Calibrate at start
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
-   id: views
    label: Views
    dtype: int
    default: '0'
    hide: part
-   id: assume_reversed
    label: Assume reversed order
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if assume_reversed else 'part' }
-   id: dead_below_db
    label: Dead below (dB)
    dtype: real
    default: '15'
    hide: part

inputs:
-   id: view
    domain: message
-   id: calibrate
    domain: message
    optional: true

outputs:
-   id: calibration
    domain: message
    optional: true

asserts:
- ${ -360 <= azimuth_deg <= 360 }
- ${ -90 <= elevation_deg <= 90 }
- ${ 0 <= views <= 65536 }
- ${ 3 <= dead_below_db <= 100 }

templates:
    imports: from gnuradio import rulact
    make: |-
        rulact.calibrator(
            source='${source}',
            azimuth_deg=${azimuth_deg},
            elevation_deg=${elevation_deg},
            path=${path},
            overwrite=${overwrite},
            autostart=${autostart},
            views=${views},
            assume_reversed=${assume_reversed},
            dead_below_db=${dead_below_db},
        )

documentation: |-
    Measures each element's gain and phase from the combiner's views of one known source, and reports dead elements and reversed element order. Connect `calibration` to the controller's `control` port: it applies from the next scan that begins. Any message to `calibrate`, such as a push button's, measures again, so a radio whose channel phases change at each start is calibrated within the run.

    An analog array that measures power only needs the controller's own weights set to rulact.calibration_beams(ELEMENTS). Calibrate it in a run of its own, and give the file to the scanning controller.

    Azimuth, Elevation: towards the transmitter; azimuth from +x towards +y, elevation from the horizon.
    Calibration file: written after each calibration. Empty writes none.
    Views: how many orientations to use. 0 means a whole scan, or one view of a splitter.
    Assume reversed order: channel 0 is the last element along the axis. Used only where the measurement cannot decide: with a splitter, or one orientation.
    Dead below: an element this far under the stronger ones is marked dead.

file_format: 1
