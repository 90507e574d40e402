# Made by tools/generate.py from rulact.settings and tools/grc_blocks.yaml.
id: rulact_design
label: Orientation Design
category: '[RULA-CT]'
flags: [show_id, python]
parameters:
- id: orientations
  label: Orientations
  dtype: int
  default: '7'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: ${ 'part' if seed == 0 else 'none' }
- id: isotropic
  label: Isotropic
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if isotropic == True else 'none' }
value: ${ rulact.design_orientations(orientations=orientations, seed=seed, isotropic=isotropic).tolist() }
asserts:
- ${ 3 <= orientations <= 32 }
- ${ 0 <= seed }
templates:
  imports: from gnuradio import rulact
  var_make: |-
    self.${id} = ${id} = rulact.design_orientations(
        orientations=${orientations},
        seed=${seed},
        isotropic=${isotropic},
    ).tolist()
  callbacks:
  - self.set_${id}(rulact.design_orientations(${orientations}, ${seed}, isotropic=${isotropic}).tolist())
documentation: |-
  A variable that holds R unit axes, as rows of (x, y, z), which see all directions alike and repeat each other as little as possible. Give its ID as the controller's Orientations. A design is solved once, in up to two seconds, and then cached.

  The axes are in no planned order. For a real positioner, `gr-rulact design R --out design.json` turns and orders the same design for the least slew.

  Orientations: how many axes; fewer than 3 cannot span 3D.
  Seed: of the solver's random starts.
  Isotropic: false gives the widest-spaced lines, though they may favour some directions.
file_format: 1
