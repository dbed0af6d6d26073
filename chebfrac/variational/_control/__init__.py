"""Optimal control.

`problem` reads the arguments into a `statement`. `galerkin` turns that into matrices on one mesh,
where `descent` finds a minimum with the help of `box`, and `escape` leaves a saddle. `arcs` finds
where a control meets a bound, `indicator` where the mesh is too coarse, `rounds` moves and refines
it, and `confirmation` checks the result by a second route.
"""
