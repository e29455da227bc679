// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include "solver/code_fit.h"

namespace gr::coexist {
namespace {

constexpr Index n = 64;

ComplexD spectrum_at(const CodeModel& model, Index k) {
    ComplexD sum;
    for (const Echo& echo : model.echoes) {
        for (Index tap = 0; tap < model.code.size(); ++tap) {
            sum += ComplexD(echo.gain * model.code[tap]) *
                   std::polar(1.0, -two_pi * frequency(k, n) * (echo.delay + tap));
        }
    }
    return sum;
}

double cost_of(const CodeModel& model, const ComplexArray& target) {
    double cost = 0;
    for (Index k = 0; k < n; ++k) {
        cost += std::norm(ComplexD(target[k]) - spectrum_at(model, k));
    }
    return cost;
}

struct Scene {
    CodeModel truth{Draws(3).noise(4).matrix(), {{5.3, 1}, {31.8, {0.2F, 0.6F}}}};
    ComplexArray target{n};
    CodeFit fit{ComplexArray::Ones(n)};

    explicit Scene(float noise) {
        target = noise * Draws().noise(n);
        for (Index k = 0; k < n; ++k) {
            target[k] += Complex(spectrum_at(truth, k));
        }
        fit.set_target(target);
    }
};

TEST_CASE("with the true echoes, the code is the true one") {
    Scene scene(0);
    scene.fit.load({Eigen::VectorXcf::Zero(4), scene.truth.echoes});
    CHECK(worst_error(scene.fit.model().code, [&](Index k) { return scene.truth.code[k]; }) < 1e-4);
}

TEST_CASE("refining ends where finite differences of the cost vanish") {
    Scene scene(0.2F);
    scene.fit.load({Eigen::VectorXcf::Zero(4), {{5.1, 1}, {32.0, {0.4F, 0.4F}}}});
    scene.fit.refine(1e-6, 50);
    const CodeModel found = scene.fit.model();
    CHECK(scene.fit.cost() == doctest::Approx(cost_of(found, scene.target)).epsilon(1e-3));
    CHECK(scene.fit.cost() < cost_of(scene.truth, scene.target));
    for (std::size_t echo = 0; echo < 2; ++echo) {
        for (const Echo step : {Echo{1e-3, 0}, Echo{0, 1e-3F}, Echo{0, {0, 1e-3F}}}) {
            const auto cost = [&](float sign) {
                CodeModel moved = found;
                moved.echoes[echo].delay += sign * step.delay;
                moved.echoes[echo].gain += sign * step.gain;
                return cost_of(moved, scene.target);
            };
            // The slope over the curvature is the way to the minimum, in steps.
            CHECK(std::abs(cost(1) - cost(-1)) < cost(1) + cost(-1) - 2 * cost(0));
        }
    }
}

TEST_CASE("the search finds a missing echo, and the crop the code's place and length") {
    Scene scene(0.01F);
    scene.fit.load({Eigen::VectorXcf::Zero(4), {scene.truth.echoes[0]}});
    CHECK(std::abs(scene.fit.strongest_echo().delay - 31.8) < 0.2);
    scene.fit.load({Eigen::VectorXcf::Zero(8), {{3.05, 1}, {29.55, {0.2F, 0.6F}}}});
    const CodeFit::Frame frame = scene.fit.best_frame(4, 8, 0.5);
    CHECK(frame.length == 4);
    CHECK(std::abs(frame.shift - 2.25) < 0.05);
}

} // namespace
} // namespace gr::coexist
