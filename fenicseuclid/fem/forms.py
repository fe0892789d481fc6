"""The weak forms, in UFL, from σ = 2 G dev ε + K tr ε I. In a plane K stands for K′, and forms are for unit thickness.

The deviator is the three-dimensional one, also in a plane.
"""

from typing import Any


def block_forms(space: Any) -> tuple[Any, Any]:
    """Of S_G and S_K."""
    import ufl

    field, test, dx = ufl.TrialFunction(space), ufl.TestFunction(space), _cells(space)
    return _shear_work(field, test) * dx, _bulk_work(field, test) * dx


def dynamic_form(field: Any, test: Any, shear: Any, bulk: Any, inertia: Any) -> Any:
    """∫ σ(u) : ε(v) + ρs² u · v dx for a motion u exp(st), with the constants G*(s), K′*(s) and `inertia` = ρs²."""
    import ufl

    space = test.ufl_function_space()
    stiffness = (shear * _shear_work(field, test) + bulk * _bulk_work(field, test)) * _cells(space)
    return stiffness + inertia * ufl.inner(field, test) * ufl.dx(degree=2 * space.ufl_element().degree)


def rim_form(field: Any, scaled_field: Any, velocity: Any) -> Any:
    """∫ σ(u) : ε(v) V·n ds over G, for a `field` u and a `scaled_field` of u K′/G."""
    import ufl

    space = field.function_space
    test, ds = ufl.TestFunction(space), ufl.ds(degree=2 * space.ufl_element().degree - 1)
    outwards = ufl.dot(velocity, ufl.FacetNormal(space.mesh))
    return (_shear_work(field, test) + _bulk_work(scaled_field, test)) * outwards * ds


def _cells(space: Any) -> Any:
    """UFL would count the inverse Jacobian of a curved cell into the degree, at a great cost and no gain."""
    import ufl

    return ufl.dx(degree=2 * space.ufl_element().degree - (1 if space.mesh.ufl_domain().ufl_cell().is_simplex else 0))


def _shear_work(field: Any, test: Any) -> Any:
    """2 dev ε(u) : dev ε(v)."""
    import ufl

    return 2 * (ufl.inner(ufl.sym(ufl.grad(field)), ufl.sym(ufl.grad(test))) - _bulk_work(field, test) / 3)


def _bulk_work(field: Any, test: Any) -> Any:
    """tr ε(u) tr ε(v)."""
    import ufl

    return ufl.inner(ufl.div(field), ufl.div(test))
