id: rulact_design
label: Orientation Design
category: '[RULA-CT]'
flags: [show_id, python]

parameters:
-   id: orientations
    label: Orientations
    dtype: int
    default: '7'
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: isotropic
    label: Isotropic
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: part
value: ${ rulact.design_orientations(orientations, seed, isotropic=isotropic).tolist() }

asserts:
- ${ 3 <= orientations <= 32 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import rulact
    var_make: self.${id} = ${id} = rulact.design_orientations(${orientations}, ${seed}, isotropic=${isotropic}).tolist()
    callbacks:
    - self.set_${id}(rulact.design_orientations(${orientations}, ${seed}, isotropic=${isotropic}).tolist())

documentation: |-
    A variable that holds R unit axes, as rows of (x, y, z). Give its ID as the Axes of the orientation controller.

    The axes see all directions alike and repeat each other as little as possible. A design is solved once, in up to two seconds, and then cached.

    They are in no planned order. For a real positioner, run "gr-rulact design R --out design.json" and give the controller that file instead: it turns and orders the same design for the least slew.

    Parameters:
        Orientations: R, from 3 to 32. Fewer than 3 axes cannot span 3D.
        Seed: of the solver's random starts.
        Isotropic: No gives the widest-spaced lines, though they may favour some directions.

file_format: 1
