# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_mounted_positioner
label: Mounted Positioner
category: '[RULA-CT]'
flags: [show_id, python]
parameters:
- id: driver
  label: Driver
  dtype: raw
  default: None
- id: mounting
  label: Mounting
  dtype: raw
  default: '''along'''
  options: ['''along''', '''upright''', '''across''']
  option_labels: [Along the boom, Upright, Across and level]
- id: boresight
  label: Boresight
  dtype: raw
  default: None
  hide: ${ 'part' if boresight is None else 'none' }
- id: polarization
  label: Polarization
  dtype: raw
  default: None
  hide: ${ 'part' if polarization is None else 'none' }
- id: offset_m
  label: Offset (m)
  dtype: raw
  default: None
  hide: ${ 'part' if offset_m is None else 'none' }
- id: tilt_deg
  label: Turntable tilt (deg)
  dtype: raw
  default: None
  hide: ${ 'part' if tilt_deg is None else 'none' }
- id: north_offset_deg
  label: North offset (deg)
  dtype: real
  default: '0'
  hide: ${ 'part' if north_offset_deg == 0 else 'none' }
- id: azimuth_limits_deg
  label: Azimuth limits (deg)
  dtype: raw
  default: None
  hide: ${ 'part' if azimuth_limits_deg is None else 'none' }
- id: elevation_limits_deg
  label: Elevation limits (deg)
  dtype: raw
  default: None
  hide: ${ 'part' if elevation_limits_deg is None else 'none' }
- id: azimuth_speed_deg_s
  label: Azimuth speed (deg/s)
  dtype: real
  default: '6'
  hide: ${ 'part' if azimuth_speed_deg_s == 6 else 'none' }
- id: elevation_speed_deg_s
  label: Elevation speed (deg/s)
  dtype: real
  default: '6'
  hide: ${ 'part' if elevation_speed_deg_s == 6 else 'none' }
value: ${ rulact.mounted_positioner(driver=driver, mounting=mounting, boresight=boresight, polarization=polarization, offset_m=offset_m, tilt_deg=tilt_deg, north_offset_deg=north_offset_deg, azimuth_limits_deg=azimuth_limits_deg, elevation_limits_deg=elevation_limits_deg, azimuth_speed_deg_s=azimuth_speed_deg_s, elevation_speed_deg_s=elevation_speed_deg_s) }
asserts:
- ${ tilt_deg is None or -90 <= tilt_deg <= 90 }
- ${ 0 < azimuth_speed_deg_s }
- ${ 0 < elevation_speed_deg_s }
templates:
  imports: from gnuradio import rulact
  var_make: |-
    self.${id} = ${id} = rulact.mounted_positioner(
        driver=${driver},
        mounting=${mounting},
        boresight=${boresight},
        polarization=${polarization},
        offset_m=${offset_m},
        tilt_deg=${tilt_deg},
        north_offset_deg=${north_offset_deg},
        azimuth_limits_deg=${azimuth_limits_deg},
        elevation_limits_deg=${elevation_limits_deg},
        azimuth_speed_deg_s=${azimuth_speed_deg_s},
        elevation_speed_deg_s=${elevation_speed_deg_s},
    )
documentation: |-
  A variable that wraps a positioner driver of your own, and adds to each of its poses how the array sits on the head. Give its ID as the controller's Positioner.

  Driver: your own positioner.
  Mounting: the array, first element to last, lies "along" the boom, "upright" across it, "across" it and level, or along (forward, left, up).
  Boresight: where patches face, in the same terms; by default as near the boom as can be.
  Polarization: the direction of the elements' electric field (a dipole's wire), in the same terms.
  Offset (m): the line's middle from where the axles cross: (forward, left, up); needs carrier_hz.
  Turntable tilt (deg): makes the rig a turntable: the array is fixed this far above level (35.3 is best), and only the azimuth turns.
  North offset (deg): the compass azimuth that is read when the boom points along +x.
  Azimuth limits (deg): (lowest, highest), within a rotator's own; by default those, or (0, 360).
  Elevation limits (deg): (lowest, highest); by default (0, 90).
  Azimuth speed (deg/s): for planning only.
  Elevation speed (deg/s): for planning only.
file_format: 1
