// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"

#include "dsp/fft.h"

/// Pulses and OFDM bursts of unit power.
namespace gr::coexist {

template <typename Phase>
ComplexArray with_phase(Index n, const Phase& cycles) {
    ComplexArray samples(n);
    for (Index k = 0; k < n; ++k) {
        samples[k] = Complex(std::polar(1.0, two_pi * cycles(k)));
    }
    return samples;
}

/// It sweeps this share of the band. `bend` is the share of the sweep that is cubic in time.
inline ComplexArray chirp(Index n, double band, double bend = 0) {
    return with_phase(n, [=](Index k) {
        const double place = 2.0 * k / n - 1;
        return 0.1 * k + band * n * square(place) * ((1 - bend) / 8 + bend * square(place) / 16);
    });
}

inline ComplexArray phase_code(Draws& draws, Index n) {
    return with_phase(n, [&](Index) { return draws.uniform(); });
}

/// One symbol with these carriers about DC.
inline ComplexArray symbol(const ComplexArray& carriers, Index fft_len, Index prefix) {
    ComplexArray spectrum = ComplexArray::Zero(fft_len);
    for (Index k = 0; k < carriers.size(); ++k) {
        spectrum[(k - carriers.size() / 2 + fft_len) % fft_len] = carriers[k];
    }
    ComplexArray body(fft_len);
    Fft(fft_len).backward(spectrum, body);
    ComplexArray samples(prefix + fft_len);
    samples << body.tail(prefix), body;
    return samples / std::sqrt(body.abs2().mean());
}

/// Random QPSK on three quarters of the band, with prefixes of a quarter.
inline ComplexArray ofdm(Draws& draws, Index symbols, Index fft_len = 64) {
    const Index length = fft_len + fft_len / 4;
    ComplexArray samples(symbols * length);
    ComplexArray carriers(3 * fft_len / 4);
    for (Index at = 0; at < samples.size(); at += length) {
        std::generate_n(carriers.data(), carriers.size(), [&] { return draws.qpsk(); });
        samples.segment(at, length) = symbol(carriers, fft_len, fft_len / 4);
    }
    return samples;
}

inline ComplexArray zadoff_chu(Index n, Index root) {
    return with_phase(n, [=](Index k) { return -0.5 * (root * k * (k + 1) % (2 * n)) / n; });
}

} // namespace gr::coexist
