// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "dsp/banded.h"
#include "dsp/bursts.h"
#include "dsp/fft.h"
#include "dsp/fine_table.h"
#include "dsp/synthesis.h"

#include <Eigen/LU>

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
    const ComplexArray values = synthesise(Eigen::VectorXcf::Ones(1), ComplexArray::Ones(1), 64, 0);
    CHECK(worst_error(ComplexArray(values.segment(129, 20)), [](Index k) {
              return std::sin(two_pi / 4 * (k + 1)) / (two_pi / 4 * (k + 1));
          }) < 2e-3);
}

TEST_CASE("an echo that overlaps its chirp is divided out") {
    ComplexArray pulse = ComplexArray::Zero(1300);
    for (Index i = 0; i < 1000; ++i) {
        pulse[i] = Complex(std::polar(1.0, square(i - 500.0) / 500));
    }
    ComplexArray both = pulse;
    both.tail(1000) += 0.5F * pulse.head(1000);
    CHECK((without_echoes(both, 1e-4) - pulse).abs2().sum() < (both - pulse).abs2().sum() / 10);
}

TEST_CASE("a banded system has the solution and the variances of the full matrix") {
    Draws draws;
    const std::vector<Index> ends{3, 3, 5, 5, 5, 6, 8, 8};
    BandedSystem system;
    system.reset(ends);
    Eigen::MatrixXd full = Eigen::MatrixXd::Zero(8, 8);
    Eigen::VectorXd values(8);
    for (Index j = 0; j < 8; ++j) {
        values[j] = draws.uniform();
        for (Index i = j; i < ends[j]; ++i) {
            system(i, j) = full(i, j) = full(j, i) = draws.uniform();
        }
    }
    system.factor(Eigen::VectorXd::Constant(8, 4));
    const Eigen::MatrixXd inverse = (full + 4 * Eigen::MatrixXd::Identity(8, 8)).inverse();
    const Eigen::VectorXd expected = inverse * values;
    system.solve(values);
    for (Index i = 0; i < 8; ++i) {
        CHECK(values[i] == doctest::Approx(expected[i]));
        CHECK(system.variance(i) == doctest::Approx(inverse(i, i)));
    }
}

TEST_CASE("with the noise known, a burst's ratio is the Chernoff bound of a gamma variable") {
    CHECK(burst_llr(30, 8, {1}) == doctest::Approx(30 - 8 - 8 * std::log(30.0 / 8)).epsilon(1e-4));
    CHECK(burst_llr(7, 8, {1}) == 0);
}

TEST_CASE("a burst is found where it is, and noise alone has none") {
    ComplexArray samples = Draws().noise(20000);
    const Span window{1000, 21000};
    CHECK(find_bursts(samples.data(), window, {1}, 20).empty());
    samples.segment(5000, 40) += 5;
    const auto bursts = find_bursts(samples.data(), window, {1}, 20);
    REQUIRE(bursts.size() == 1);
    CHECK(std::abs(bursts[0].span.begin - 6000) < 4);
    CHECK(std::abs(bursts[0].span.end - 6040) < 4);
}

} // namespace
} // namespace gr::coexist
