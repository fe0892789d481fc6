# Build from the root of the repository: docker build -f docker/Dockerfile -t fenicseuclid .
FROM dolfinx/dolfinx:v0.11.0

# The image starts in real mode. ENV, unlike its dolfinx-complex-mode script, also reaches mpiexec and `docker exec`.
ENV PETSC_ARCH=linux-gnu-complex128-32 \
    PYTHONPATH=/usr/local/dolfinx-complex/lib/python3.12/dist-packages:$PYTHONPATH \
    LD_LIBRARY_PATH=/usr/local/dolfinx-complex/lib:$LD_LIBRARY_PATH \
    PKG_CONFIG_PATH=/usr/local/dolfinx-complex/lib/pkgconfig:$PKG_CONFIG_PATH \
    CMAKE_PREFIX_PATH=/usr/local/dolfinx-complex/lib/cmake:$CMAKE_PREFIX_PATH

WORKDIR /opt/fenicseuclid
COPY pyproject.toml README.md LICENSE ./
COPY fenicseuclid fenicseuclid
# No "solver" extra: DOLFINx and gmsh are the image's own. The build fails if they are not usable.
# hadolint ignore=DL3013
RUN python3 -m pip install --no-cache-dir ".[video,web]" \
    && python3 -c "import dolfinx, gmsh, numpy; assert dolfinx.default_scalar_type is numpy.complex128"

# With --user there is no home directory, and compiled forms need a cache.
ENV HOME=/tmp
WORKDIR /data
CMD ["fenicseuclid", "--help"]
