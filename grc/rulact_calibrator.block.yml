# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_calibrator
label: Calibrator
category: '[RULA-CT]'
flags: [python]
parameters:
- id: source
  label: Source
  dtype: enum
  default: direction
  options: [direction, splitter]
  option_labels: [Transmitter at a known direction, Splitter]
- id: azimuth_deg
  label: Azimuth (deg)
  dtype: real
  default: '0'
  hide: ${ ('none') if source == 'direction' else 'all' }
- id: elevation_deg
  label: Elevation (deg)
  dtype: real
  default: '0'
  hide: ${ ('none') if source == 'direction' else 'all' }
- id: path
  label: Calibration file
  dtype: file_save
- id: views
  label: Views
  dtype: int
  default: '0'
  hide: ${ 'part' if views == 0 else 'none' }
- id: autostart
  label: Calibrate at start
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if autostart == True else 'none' }
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if overwrite == False else 'none' }
- id: assume_reversed
  label: Assume reversed
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if assume_reversed == False else 'none' }
- id: dead_below_db
  label: Dead below (dB)
  dtype: real
  default: '15'
  hide: ${ 'part' if dead_below_db == 15 else 'none' }
inputs:
- id: view
  domain: message
- id: calibrate
  domain: message
  optional: true
outputs:
- id: calibration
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
        views=${views},
        autostart=${autostart},
        path=${path},
        overwrite=${overwrite},
        assume_reversed=${assume_reversed},
        dead_below_db=${dead_below_db},
    )
documentation: |-
  Measures the array from the combiner's views of one known source, and reports dead elements and reversed element order. Connect calibration to the controller's control port: it applies from the next scan that begins. Any message to calibrate, such as a push button's, measures again, so a radio whose channel phases change at each start is calibrated within the run.

  An analog array that measures power only needs the controller's own weights set to rulact.calibration_beams(ELEMENTS). Calibrate it in a run of its own, and give the file to the scanning controller.

  Source: a transmitter in a known direction, or a splitter.
  Azimuth (deg): towards the transmitter, from +x towards +y.
  Elevation (deg): towards the transmitter, from the horizon.
  Views: how many orientations to use; 0 means a whole scan, or one view of a splitter.
  Calibrate at start: if false, wait for a message to the calibrate port.
  Calibration file: written after each calibration; empty writes none.
  Overwrite: replace a file that exists.
  Assume reversed: channel 0 is the last element; used only where the measurement cannot decide, as with a splitter.
  Dead below (dB): an element this far under the stronger ones is dead.
file_format: 1
