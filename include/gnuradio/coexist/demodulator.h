// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/coexist/types.h>

namespace gr::coexist {

/// Drops each symbol's prefix and transforms its body: unitary, with the carriers in shifted order.
/// Carriers that are not finite come out as zero.
void demodulate(const Complex* samples, Index symbols, Index fft_len, Index cp_len,
                Complex* carriers);

} // namespace gr::coexist
