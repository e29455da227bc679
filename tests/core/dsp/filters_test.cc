// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "dsp/fft.h"
#include "dsp/fine_table.h"
#include "dsp/shape_filters.h"

namespace gr::coexist {
namespace {

TEST_CASE("the transforms are the sums that define them") {
    for (const Index n : {1, 2, 17, 64, 100}) {
        const ComplexArray in = Draws().noise(n);
        ComplexArray out(n);
        const auto sum = [&](Index k, double sign) {
            ComplexD total;
            for (Index i = 0; i < n; ++i) {
                total += ComplexD(in[i]) * std::polar(1.0, sign * two_pi * k * i / n);
            }
            return total;
        };
        Fft(n).forward(in, out);
        CHECK(worst_error(out, [&](Index k) { return sum(k, -1); }) < 1e-4);
        Fft(n).backward(in, out);
        CHECK(worst_error(out, [&](Index k) { return sum(k, 1); }) < 1e-4);
    }
}

TEST_CASE("shifted order has the zero frequency in the middle") {
    for (const Index n : {6, 7}) {
        const ComplexArray shifted = Draws().noise(n);
        const ComplexArray natural = from_shifted(shifted.data(), n);
        CHECK(natural[0] == shifted[n / 2]);
        ComplexArray back(n);
        to_shifted(natural, back.data());
        CHECK((back == shifted).all());
    }
}

TEST_CASE("a time keeps its fraction however far along the clock") {
    for (const Index sample : {Index{0}, Index{-5}, Index{1} << 31, Index{1} << 60}) {
        const Time time = Time(sample) + 0.25 + -3.5;
        CHECK(time.whole() == sample - 4);
        CHECK(time.fraction() == 0.75);
        CHECK(time.nearest() == sample - 3);
        CHECK((time + 1e-9) - time == doctest::Approx(1e-9).scale(1e-9));
        CHECK(time < sample);
    }
}

ComplexArray chirp_at_half_samples(Index length) {
    ComplexArray values(2 * length);
    for (Index i = 0; i < values.size(); ++i) {
        values[i] = Complex(gaussian_chirp(0.5 * (i - length)));
    }
    return values;
}

TEST_CASE("a fine table reads a waveform and its slope at any time") {
    FineTable table(64);
    table.assign(chirp_at_half_samples(64));
    ComplexArray out(60);
    for (const double position : {0.0, 0.5, 1.37, 3.999}) {
        const auto at = [&](Index k, double by) { return gaussian_chirp(position + k + by - 32); };
        table.read(position, out.data(), out.size());
        CHECK(worst_error(out, [&](Index k) { return at(k, 0); }) < 2e-4);
        table.read_slope(position, out.data(), out.size());
        CHECK(worst_error(out, [&](Index k) { return (at(k, 1e-4) - at(k, -1e-4)) / 2e-4; }) <
              3e-3);
    }
}

TEST_CASE("spreading is the adjoint of reading") {
    Draws draws;
    FineTable table(40);
    FineTable spread(40);
    table.assign(draws.noise(80));
    const ComplexArray samples = draws.noise(30);
    ComplexArray read(30);
    table.read(4.3, read.data(), 30);
    spread.spread(4.3, samples.data(), 30);
    const Complex here = (read.conjugate() * samples).sum();
    CHECK(std::abs((table.values().conjugate() * spread.values()).sum() - here) < 1e-4);
}

TEST_CASE("one tap is synthesised as a sinc") {
    const ComplexArray values =
        shape_filters::synthesise(Eigen::VectorXcf::Ones(1), ComplexArray::Ones(1), 64, 0);
    CHECK(worst_error(ComplexArray(values.segment(129, 20)), [](Index k) {
              return std::sin(two_pi / 4 * (k + 1)) / (two_pi / 4 * (k + 1));
          }) < 2e-3);
}

TEST_CASE("limiting the band keeps a pulse and removes its image") {
    const ComplexArray pulse = chirp_at_half_samples(64);
    ComplexArray both = pulse;
    for (Index i = 0; i < both.size(); ++i) {
        both[i] += i % 2 == 0 ? pulse[i] : -pulse[i];
    }
    CHECK(worst_error(shape_filters::band_limit(both), [&](Index k) { return pulse[k]; }) < 1e-4);
}

TEST_CASE("shrinking keeps a strong pulse and removes most of the noise") {
    const ComplexArray pulse = 100 * chirp_at_half_samples(512);
    const ComplexArray kept =
        shape_filters::shrink(pulse + Draws().noise(1024), RealArray::Ones(512));
    CHECK((kept - pulse).abs2().mean() < 0.1);
}

} // namespace
} // namespace gr::coexist
