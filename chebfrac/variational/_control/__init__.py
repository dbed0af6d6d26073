"""Optimal control.

`problem` reads the arguments into a `statement`. `galerkin` turns that into matrices on one mesh,
where `descent` finds a minimum with the help of `box`. `search` tries several starts on a first
mesh, and `escape` leaves any saddle among them. Then `rounds` moves and refines the mesh: `arcs`
finds where a control meets a bound, `indicator` where the mesh is too coarse, and `diagnosis` what
no mesh would mend. Last, `confirmation` checks the result by a second route.
"""
