// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "tracker/cloud.h"

namespace gr::coexist {
namespace {

constexpr Index length = 64;

/// Three scatterers of a one-sample pulse, whose gains have a correlation of 0.98.
class Scatterers {
public:
    explicit Scatterers(double period) : d_period(period) {}

    Span window() const { return Span{0, length}.shifted(std::lround(d_number * d_period)); }

    ComplexArray next() {
        ++d_number;
        ComplexArray samples = ComplexArray::Zero(length);
        for (std::size_t k = 0; k < d_gains.size(); ++k) {
            d_gains[k] = 0.98 * d_gains[k] + 6.0 * d_draws.gaussian();
            const double at = d_number * d_period - window().begin + 28.3 + 2.6 * k;
            for (Index i = 0; i < length; ++i) {
                const double x = two_pi / 2 * (i - at);
                samples[i] += Complex(d_gains[k] * std::sin(x) / x);
            }
        }
        return samples;
    }

private:
    Draws d_draws;
    double d_period;
    Index d_number = 0;
    std::array<ComplexD, 3> d_gains{30, -30, 30};
};

/// Returns the cloud's estimate of the radar.
ComplexArray follow(Cloud& cloud, Span window, const ComplexArray& samples) {
    cloud.open(window);
    ComplexArray residual = samples - cloud.samples();
    cloud.step(residual, 1);
    cloud.learn(residual, 1);
    return cloud.samples();
}

TEST_CASE("a cloud learns the rank and the period of its scatterers, and sees them stop") {
    constexpr double period = 1000.371;
    Draws draws(2);
    Scatterers radar(period);
    const ComplexArray first = radar.next();
    Cloud cloud({radar.window(), first, {1}}, Span{23, 39}.shifted(radar.window().begin),
                period + 0.02);
    double error = 0;
    for (int pulse = 0; pulse < 300; ++pulse) {
        const ComplexArray clean = radar.next();
        const ComplexArray fitted = follow(cloud, radar.window(), clean + draws.noise(length));
        error += pulse < 200 ? 0 : (fitted - clean).abs2().sum() / 100;
    }
    // Blanking its 16 samples would lose 16 variances, and leave the tails.
    CHECK(error < 6);
    CHECK(cloud.period() == doctest::Approx(period).epsilon(2e-6));
    CHECK(std::abs(cloud.transition()) == doctest::Approx(0.98).epsilon(0.03));
    CHECK_FALSE(cloud.lost());

    for (int pulse = 0; pulse < 12 && !cloud.lost(); ++pulse) {
        radar.next();
        follow(cloud, radar.window(), draws.noise(length));
    }
    CHECK(cloud.lost());
}

} // namespace
} // namespace gr::coexist
