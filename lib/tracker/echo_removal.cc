// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/echo_removal.h"

#include "dsp/envelope.h"
#include "dsp/fft.h"
#include "dsp/kernels.h"

#include <Eigen/Cholesky>

#include <cmath>
#include <utility>

namespace gr::coexist {
namespace {

// With fewer samples than this, the three unknowns could fit anything.
constexpr Index least_delay = 6;
constexpr int candidates = 5;
constexpr int most_steps = 6;
// Beyond this the division rings for long, and a plain pulse has false factors.
constexpr float strongest_echo = 0.75F;
// The last samples must fall to this share of their energy, noise apart.
constexpr double gone = 0.05;
// And there must have been this much more than noise.
constexpr double least_excess = 3;
// What chance may add to the kurtosis.
constexpr float roughening = 1.05F;

struct OverlappingEcho {
    double delay;
    Complex gain;
};

class Divider {
public:
    Divider(const ComplexArray& burst, double noise_var)
        : d_length(burst.size()), d_size(fast_size(2 * d_length)), d_fft(d_size),
          d_noise(noise_var), d_samples(ComplexArray::Zero(d_size)), d_spectrum(d_size),
          d_frequencies(d_size) {
        d_samples.head(d_length) = burst;
        d_fft.forward(d_samples, d_spectrum);
        d_spectrum /= static_cast<float>(d_size);
        d_centre = std::arg(kernels::dot(burst.data(), burst.data() + 1, d_length - 1));
        for (Index k = 0; k < d_size; ++k) {
            d_frequencies[k] =
                static_cast<float>(two_pi * (2 * k < d_size ? k : k - d_size) / d_size);
        }
    }

    /// An echo ripples the spectrum's logarithm, so it is a peak in the cepstrum.
    std::vector<OverlappingEcho> suspects() const {
        const RealArray power = d_spectrum.abs2() / static_cast<float>(d_noise * d_length) *
                                square(static_cast<float>(d_size));
        const ComplexArray cepstrum = in_time((power / 4).log1p().cast<Complex>());
        const float band = (power / (power + 4)).sum();
        RealArray height = cepstrum.head(d_length - d_length / 6).abs2();
        // The pulse's own spectrum gives a slope that falls from lag zero.
        for (Index lag = height.size() - 2; lag >= 0; --lag) {
            const float before = std::norm(cepstrum[std::max<Index>(lag - 1, 0)]);
            if (lag < least_delay || height[lag] < std::max(before, std::norm(cepstrum[lag + 1]))) {
                height[lag] = 0;
            }
        }
        std::vector<OverlappingEcho> echoes;
        for (Index lag = 0;
             echoes.size() < candidates && height.head(height.size() - 1).maxCoeff(&lag) > 0;) {
            echoes.push_back({static_cast<double>(lag), cepstrum[lag] / band});
            height[lag] = 0;
        }
        return echoes;
    }

    /// Gauss-Newton on the energy of the last samples. Returns how much it removes, or zero.
    double refine(OverlappingEcho& echo, ComplexArray& pulse) const {
        const Index count = std::lround(echo.delay);
        const auto end_of = [&](const ComplexArray& samples) -> Eigen::VectorXcf {
            return samples.segment(d_length - count, count);
        };
        const double noise = d_noise * count;
        const double before = end_of(d_samples).squaredNorm();
        double left = before;
        ComplexArray turn(d_size);
        for (int step = 0; step < most_steps && before > least_excess * noise; ++step) {
            if (!(std::abs(echo.gain) < strongest_echo) ||
                std::abs(echo.delay - count) > count / 2.0) {
                return 0;
            }
            kernels::delay_response(echo.delay, turn.data(), d_size);
            const ComplexArray divisor = 1 + echo.gain * turn;
            const ComplexArray inverse = divisor.conjugate() * divisor.abs2().inverse();
            pulse = in_time(d_spectrum * inverse);
            const double last = std::exchange(left, end_of(pulse).squaredNorm());
            if (step > 0 && left > 0.9 * last) {
                break;
            }
            turn *= d_spectrum * inverse.square();
            Eigen::Matrix<Complex, Eigen::Dynamic, 3> slopes(count, 3);
            slopes.col(0) = end_of(in_time(turn));
            slopes.col(1) = slopes.col(0) * Complex(0, 1);
            slopes.col(2) =
                end_of(in_time(turn * (d_frequencies - d_centre))) * (echo.gain * Complex(0, -1));
            Eigen::Matrix3f normal = slopes.adjoint().lazyProduct(slopes).real();
            normal.diagonal() *= 1.001F;
            const Eigen::Vector3f change =
                normal.ldlt().solve(slopes.adjoint().lazyProduct(end_of(pulse)).real().eval());
            // The delay moves the envelope alone, or for a plain pulse it would pass for a phase.
            echo = {echo.delay + change[2], (echo.gain + Complex(change[0], change[1])) *
                                                std::polar(1.0F, d_centre * change[2])};
        }
        if (!(before > least_excess * noise && left < 1.5 * noise + gone * before)) {
            return 0;
        }
        pulse.conservativeResize(d_length - count + least_delay / 2);
        // A code of long chips has such factors too, but is smoother with them than without.
        const bool smoother = envelope::kurtosis(pulse.data(), pulse.size()) <
                              roughening * envelope::kurtosis(d_samples.data(), d_length);
        return smoother ? before - left : 0;
    }

private:
    ComplexArray in_time(const ComplexArray& spectrum) const {
        ComplexArray samples(d_size);
        d_fft.backward(spectrum, samples);
        return samples;
    }

    Index d_length;
    Index d_size;
    Fft d_fft;
    double d_noise;
    float d_centre = 0; // radians a sample
    ComplexArray d_samples;
    ComplexArray d_spectrum;
    RealArray d_frequencies; // radians a sample
};

} // namespace

ComplexArray without_echo(const ComplexArray& burst, double noise_var) {
    ComplexArray best = burst;
    if (burst.size() >= 4 * least_delay) {
        const Divider divider(burst, noise_var);
        double most = 0;
        for (OverlappingEcho echo : divider.suspects()) {
            ComplexArray pulse;
            if (const double removed = divider.refine(echo, pulse); removed > most) {
                most = removed;
                best = pulse;
            }
        }
    }
    return best;
}

} // namespace gr::coexist
