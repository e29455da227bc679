// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

#include <complex>

namespace gr::coexist {

using Index = Eigen::Index;
using Complex = std::complex<float>;
using ComplexD = std::complex<double>;
using ComplexArray = Eigen::ArrayXcf;
using RealArray = Eigen::ArrayXf;

constexpr double two_pi = 6.283185307179586;

} // namespace gr::coexist
