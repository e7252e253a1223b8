"""The tree over a fit's components, and where it is cut into populations.

`clustering` runs the steps in order:

1. `pieces` sums up each component by a Gaussian and some of its rows, in the `space`.
2. `persistence` makes the `links` between neighbours, with depths from `valleys`.
3. `bands`, `wholes`, `revision` and `narrow` correct those depths. `copies` links across groups.
4. `linkage` turns the links into a tree, in which `classes` and `answers` may divide populations.
5. `shape` decides whether the data call for joining anything, with `sets` and `single`.
"""
