id: rulact_rotctld_positioner
label: Rotctld Positioner
category: '[RULA-CT]'
flags: [show_id, python]

parameters:
-   id: host
    label: Host
    dtype: string
    default: 127.0.0.1
-   id: port
    label: Port
    dtype: int
    default: '4533'
-   id: mounting
    label: Mounting
    dtype: raw
    default: "'along'"
    options: ["'along'", "'upright'", "'across'"]
    option_labels: [Along the boom, Upright, Across and level]
-   id: north_offset_deg
    label: North offset (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if north_offset_deg else 'part' }
-   id: boresight
    label: Boresight
    dtype: raw
    default: 'None'
    hide: part
-   id: azimuth_limits_deg
    label: Azimuth limits (deg)
    dtype: raw
    default: 'None'
    hide: part
-   id: elevation_limits_deg
    label: Elevation limits (deg)
    dtype: raw
    default: 'None'
    hide: part
-   id: tolerance_deg
    label: Tolerance (deg)
    category: Arrival
    dtype: real
    default: '1'
    hide: part
-   id: rest_s
    label: Rest (s)
    category: Arrival
    dtype: real
    default: '0.5'
    hide: part
-   id: timeout_s
    label: Reply timeout (s)
    category: Arrival
    dtype: real
    default: '5'
    hide: part
-   id: stall_s
    label: Stall timeout (s)
    category: Arrival
    dtype: real
    default: '10'
    hide: part
-   id: move_timeout_s
    label: Move timeout (s)
    category: Arrival
    dtype: real
    default: '180'
    hide: part
value: ${ rulact.rotctld_positioner(host=host, port=port, mounting=mounting, north_offset_deg=north_offset_deg, boresight=boresight, azimuth_limits_deg=azimuth_limits_deg, elevation_limits_deg=elevation_limits_deg, tolerance_deg=tolerance_deg, rest_s=rest_s, timeout_s=timeout_s, stall_s=stall_s, move_timeout_s=move_timeout_s) }

asserts:
- ${ len(host) > 0 }
- ${ 1 <= port <= 65535 }
- ${ 0 < tolerance_deg <= 45 }
- ${ rest_s >= 0 and timeout_s > 0 and stall_s > 0 and move_timeout_s > 0 }

templates:
    imports: from gnuradio import rulact
    var_make: |-
        self.${id} = ${id} = rulact.rotctld_positioner(
            host=${host},
            port=${port},
            mounting=${mounting},
            north_offset_deg=${north_offset_deg},
            boresight=${boresight},
            azimuth_limits_deg=${azimuth_limits_deg},
            elevation_limits_deg=${elevation_limits_deg},
            tolerance_deg=${tolerance_deg},
            rest_s=${rest_s},
            timeout_s=${timeout_s},
            stall_s=${stall_s},
            move_timeout_s=${move_timeout_s},
        )

documentation: |-
    A variable that drives a rotator through Hamlib's rotctld. Give its ID as the controller's Positioner. It connects when the flowgraph starts, records the angles reached, and stops the rotator when the flowgraph ends.

    Host, Port: where rotctld listens. To rehearse: rotctld -m 1 -T 127.0.0.1
    Mounting: how the array lies on the head, first element to last: along the boom, upright across it, across it and level, or a vector (forward, left, up).
    North offset: the azimuth that the positioner reads when the boom points along +x. Its azimuth runs clockwise.
    Boresight: where patch elements face, in the same terms as the mounting. None means as near the boom as can be.
    Azimuth limits, Elevation limits: (lowest, highest), to narrow those read from rotctld; or None.
    Tolerance, Rest: a move ends when the readings have stayed this near the target, and at rest, for this long.
    Reply timeout: how long rotctld may be silent or gone. Until then the link is made again.
    Stall timeout: how long the rotator may stand still short of its target.
    Move timeout: the longest that one move may take.

file_format: 1
