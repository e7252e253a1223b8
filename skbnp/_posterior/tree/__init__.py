"""The tree over a fit's components, and where it is cut into populations.

`clustering` runs the steps. `pieces` sums up the components, `valleys` measures what parts two
neighbours, and `linkage` turns that into a tree, after `revision` and `copies` have had their say.
`shape` decides whether the data call for joining anything. `sets` and `single` serve those tests.
"""
