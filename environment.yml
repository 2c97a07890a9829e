# What gr-chanest needs to build and run. See docs/installation.md.
name: gr-chanest
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - cmake
  - cxx-compiler
  - eigen
  - fftw
  - gmp
  - gnuradio-core=3.10
  - gnuradio-grc
  - gnuradio-qtgui
  - gnuradio-soapy
  - gnuradio-zeromq
  - h5py
  - libboost-devel
  - matplotlib-base
  - ninja
  - packaging
  - pip
  - pkg-config
  - pybind11
  - pysoundfile
  - pyyaml
  - pyzmq
  - rich
  - scipy
