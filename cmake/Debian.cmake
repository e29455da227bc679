# SPDX-License-Identifier: GPL-3.0-or-later
# The Debian package, which scripts/build-deb makes.

set(CPACK_GENERATOR DEB)
# GR_PYTHON_DIR holds only for the prefix that it was worked out for.
set(CPACK_PACKAGING_INSTALL_PREFIX "${CMAKE_INSTALL_PREFIX}")
set(CPACK_PACKAGE_CONTACT "The gr-coexist contributors" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Remove a pulsed radar from an OFDM receiver")
set(CPACK_PACKAGE_DESCRIPTION "GNU Radio blocks, a NumPy interface and the coexist command, which learn
a radar's pulse from the received signal and subtract it.")
set(CPACK_STRIP_FILES ON)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The core is compiled for one minor version of Python.
math(EXPR next_minor "${Python_VERSION_MINOR} + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "python3 (>= 3.${Python_VERSION_MINOR}~), python3 (<< 3.${next_minor}), gnuradio (>= 3.10), \
python3-numpy, python3-scipy")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-matplotlib, python3-yaml")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    "${CMAKE_CURRENT_LIST_DIR}/debian/postinst;${CMAKE_CURRENT_LIST_DIR}/debian/prerm")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

install(FILES LICENSE DESTINATION share/doc/gr-coexist RENAME copyright)

include(CPack)
