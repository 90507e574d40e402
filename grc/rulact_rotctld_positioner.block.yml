# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_rotctld_positioner
label: Rotctld Positioner
category: '[RULA-CT]'
flags: [show_id, python]
parameters:
- id: mounting
  label: Mounting
  dtype: raw
  default: '''along'''
  options: ['''along''', '''upright''', '''across''']
  option_labels: [Along the boom, Upright, Across and level]
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1
- id: port
  label: Port
  dtype: int
  default: '4533'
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
- id: tolerance_deg
  label: Tolerance (deg)
  category: Arrival
  dtype: real
  default: '1'
  hide: ${ 'part' if tolerance_deg == 1 else 'none' }
- id: dead_band_deg
  label: Dead band (deg)
  category: Arrival
  dtype: real
  default: '4'
  hide: ${ 'part' if dead_band_deg == 4 else 'none' }
- id: rest_s
  label: Rest (s)
  category: Arrival
  dtype: real
  default: '0.5'
  hide: ${ 'part' if rest_s == 0.5 else 'none' }
- id: timeout_s
  label: Timeout (s)
  category: Arrival
  dtype: real
  default: '5'
  hide: ${ 'part' if timeout_s == 5 else 'none' }
- id: stall_s
  label: Stall (s)
  category: Arrival
  dtype: real
  default: '10'
  hide: ${ 'part' if stall_s == 10 else 'none' }
- id: move_timeout_s
  label: Move timeout (s)
  category: Arrival
  dtype: real
  default: '180'
  hide: ${ 'part' if move_timeout_s == 180 else 'none' }
value: ${ rulact.rotctld_positioner(mounting=mounting, boresight=boresight, polarization=polarization, offset_m=offset_m, tilt_deg=tilt_deg, north_offset_deg=north_offset_deg, azimuth_limits_deg=azimuth_limits_deg, elevation_limits_deg=elevation_limits_deg, azimuth_speed_deg_s=azimuth_speed_deg_s, elevation_speed_deg_s=elevation_speed_deg_s, host=host, port=port, tolerance_deg=tolerance_deg, dead_band_deg=dead_band_deg, rest_s=rest_s, timeout_s=timeout_s, stall_s=stall_s, move_timeout_s=move_timeout_s) }
asserts:
- ${ tilt_deg is None or -90 <= tilt_deg <= 90 }
- ${ 0 < azimuth_speed_deg_s }
- ${ 0 < elevation_speed_deg_s }
- ${ 1 <= port <= 65535 }
- ${ 0 < tolerance_deg <= 45 }
- ${ 0 <= dead_band_deg <= 45 }
- ${ 0 <= rest_s <= 600 }
- ${ 0 < timeout_s <= 600 }
- ${ 0 < stall_s }
- ${ 0 < move_timeout_s }
- ${ len(host) > 0 }
templates:
  imports: from gnuradio import rulact
  var_make: |-
    self.${id} = ${id} = rulact.rotctld_positioner(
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
        host=${host},
        port=${port},
        tolerance_deg=${tolerance_deg},
        dead_band_deg=${dead_band_deg},
        rest_s=${rest_s},
        timeout_s=${timeout_s},
        stall_s=${stall_s},
        move_timeout_s=${move_timeout_s},
    )
documentation: |-
  A variable that drives a rotator or a turntable through Hamlib's rotctld. Give its ID as the controller's Positioner. It connects when the flowgraph starts, records the angles reached, and stops the rotator when the flowgraph ends. Its azimuth is a compass angle: it runs clockwise.

  To rehearse: rotctld -m 1 -T 127.0.0.1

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
  Host: where rotctld listens.
  Port: rotctld's.
  Tolerance (deg): a move ends when the readings stay this near the target.
  Dead band (deg): a head that rests this near for two seconds has arrived too; the angles reached are recorded.
  Rest (s): how long the readings must be at rest.
  Timeout (s): how long rotctld may be silent or gone; until then the link is made again.
  Stall (s): how long the rotator may stand still short of its target.
  Move timeout (s): the longest that one move may take.
file_format: 1
