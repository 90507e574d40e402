id: rulact_manual_positioner
label: Manual Positioner
category: '[RULA-CT]'
flags: [show_id, python]

parameters:
-   id: confirm
    label: Confirm with
    dtype: enum
    default: terminal
    options: [terminal, button]
    option_labels: [Enter in the terminal, A button (QT GUI)]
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
    default: (0, 360)
    hide: part
-   id: elevation_limits_deg
    label: Elevation limits (deg)
    dtype: raw
    default: (0, 90)
    hide: part
-   id: step_deg
    label: Scale step (deg)
    dtype: real
    default: '1'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: ${ 'part' if confirm == 'button' else 'all' }
value: ${ rulact.manual_positioner(terminal=confirm == 'terminal', mounting=mounting, north_offset_deg=north_offset_deg, boresight=boresight, azimuth_limits_deg=azimuth_limits_deg, elevation_limits_deg=elevation_limits_deg, step_deg=step_deg) }

asserts:
- ${ 0.01 <= step_deg <= 45 }

templates:
    imports: from gnuradio import rulact
    var_make: |-
        self.${id} = ${id} = rulact.manual_positioner(
            terminal=${str(confirm) == 'terminal'},
            mounting=${mounting},
            north_offset_deg=${north_offset_deg},
            boresight=${boresight},
            azimuth_limits_deg=${azimuth_limits_deg},
            elevation_limits_deg=${elevation_limits_deg},
            step_deg=${step_deg},
        )
    make: |-
        % if str(confirm) == 'button':
        self._${id}_button = rulact.manual_button(${id})
        ${gui_hint() % ('self._%s_button' % id)}
        % endif

documentation: |-
    A variable for an array that is turned by hand, as on a tripod. Give its ID as the controller's Positioner. It shows each pose and waits until you confirm it. If you could not set the pose exactly, type the angles reached first.

    Confirm with: Enter, for a flowgraph run from a terminal; or a button, which needs the QT GUI generate option.
    Mounting: how the array lies on the head, first element to last: along the boom, upright across it, across it and level, or a vector (forward, left, up).
    North offset: the azimuth that the positioner reads when the boom points along +x. Its azimuth runs clockwise.
    Boresight: where patch elements face, in the same terms as the mounting. None means as near the boom as can be.
    Azimuth limits, Elevation limits: (lowest, highest) that the head can reach.
    Scale step: poses are rounded to this, and the rounded pose is recorded.
    GUI Hint: where the button goes in the window.

file_format: 1
