// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/shape_cells.h"

#include "tracker/rates.h"

namespace gr::coexist {
namespace {

// A receiver's filter passes into its stop band within this many cycles a sample of the edge.
constexpr float transition = 0.12F;
// Cells under this many variances are dropped: nineteen in twenty of those that hold only noise.
constexpr float least_cell = 3;
// Beside the link's band the noise is taken to be no more than 15 dB under its mean.
constexpr float least_colour = 0.03F;

} // namespace

ShapeCells::ShapeCells(const ComplexArray& values, Index frame, double precision, bool denoised)
    : d_length(values.size()), d_fft(2 * frame), d_mean(2 * frame, (d_length - 1) / frame + 2) {
    const Index size = d_fft.size();
    const RealArray place = RealArray::LinSpaced(size, 0, size - 1) / size;
    // Its squares overlap to one.
    d_taper = (static_cast<float>(two_pi / 2) * (place + 0.5F / size)).sin();
    d_band = (0.5F + (0.5F - 2 * place.min(1 - place)) / (2 * transition)).min(1).max(0);
    for (Index index = 0; index < d_mean.cols(); ++index) {
        d_mean.col(index) = analyse(index, values);
    }
    d_belief = d_mean * (denoised ? 1.0F : 0.0F);
    d_variance.setConstant(size, d_mean.cols(), static_cast<float>(size / precision));
    d_surprise.setOnes(size, d_mean.cols());
    d_colour.setOnes(size);
}

Span ShapeCells::frame(Index index) const {
    return Span{0, d_fft.size()}.shifted((index - 1) * d_fft.size() / 2);
}

ComplexArray ShapeCells::analyse(Index index, const ComplexArray& values) const {
    const Span span = frame(index).within({0, d_length});
    const Index first = span.begin - frame(index).begin;
    ComplexArray tapered = ComplexArray::Zero(d_fft.size());
    tapered.segment(first, span.size()) =
        values.segment(span.begin, span.size()) * d_taper.segment(first, span.size());
    ComplexArray cells(d_fft.size());
    d_fft.forward(tapered, cells);
    return cells;
}

double ShapeCells::update(const ComplexArray& fitted, const Batch& batch) {
    const Index size = d_fft.size();
    // Half as much again as the noise is three standard deviations of the running mean.
    const auto gate = static_cast<float>(1.5 * batch.colour);
    // A step converges until it is twice too long.
    const RealArray longest = d_band * static_cast<float>(std::min(1.0, batch.longest_step * 1.9));
    ComplexArray observed(d_length);
    RealArray power(size);
    RealArray in_band(size / 2);
    RealArray step(size);
    double freedom = 0;
    for (Index index = 0; index < d_mean.cols(); ++index) {
        const Span span = frame(index).within({0, d_length});
        const float precision = batch.precision.segment(span.begin / 2, span.size() / 2).maxCoeff();
        if (precision == 0) {
            continue;
        }
        const auto part = [&](auto& values) { return values.segment(span.begin, span.size()); };
        part(observed) = part(fitted) + part(batch.gradient) * (2 / precision);
        const ComplexArray innovation = analyse(index, observed) - d_mean.col(index);
        auto variance = d_variance.col(index);
        auto surprise = d_surprise.col(index);
        power = innovation.abs2();
        // What raises most of a frame's cells is brief or white, so it counts as noise.
        in_band << power.head(size / 4), power.tail(size / 4);
        const float noise =
            std::max<float>(size / precision, median_noise(in_band).power - variance[0]);
        step = (d_band * (power - d_colour * variance) / noise)
                   .min(static_cast<float>(false_alarm) * surprise.max(d_colour).max(1));
        // A faint pulse says little of how a strong one changes.
        const float share = std::min<float>(2 * precision / batch.usual_precision, 1);
        surprise += (step - surprise) * (share / variance_memory);
        step = (surprise > gate * d_colour.max(1))
                   .select((surprise / d_colour.max(1) - 1) * (share * noise), 0);
        freedom += (step / (step + noise)).sum() / 2;
        variance = variance * static_cast<float>(1 + batch.ageing) + step;
        step = variance / (variance + noise);
        d_mean.col(index) += step.min(longest) * innovation;
        variance = step * noise;
        variance = (d_band > 0).select(variance, noise);
    }
    // What raises one frequency in most frames is the link. A chirp's few frames count for little.
    step.setZero();
    for (Index index = 0; index < d_mean.cols(); ++index) {
        step += d_surprise.col(index).min(least_cell * d_colour);
    }
    d_colour = (step / d_mean.cols()).max(least_colour);
    return freedom;
}

void ShapeCells::distrust(double factor, Span values) {
    for (Index index = 0; index < d_mean.cols(); ++index) {
        if (frame(index).widened(-d_fft.size() / 8).overlaps(values)) {
            d_variance.col(index) *= static_cast<float>(factor);
        }
    }
}

std::pair<ComplexArray, double> ShapeCells::estimate() const {
    const Index size = d_fft.size();
    ComplexArray values = ComplexArray::Zero(d_length);
    ComplexArray cells(size);
    ComplexArray tapered(size);
    RealArray kept(size);
    double error = 0;
    for (Index index = 0; index < d_mean.cols(); ++index) {
        cells = d_mean.col(index) - d_belief.col(index);
        kept = least_cell * d_colour * d_variance.col(index);
        kept = 1 - (kept / cells.abs2().max(kept)).square();
        // A cell that is dropped has no error, and one that is only believed has at most its own
        // size.
        error += (d_colour * d_variance.col(index))
                     .min(d_belief.col(index).abs2() + kept * d_colour * d_variance.col(index))
                     .sum() /
                 (2 * size);
        cells = d_belief.col(index) + kept * cells;
        d_fft.backward(cells, tapered);
        const Span span = frame(index).within({0, d_length});
        values.segment(span.begin, span.size()) +=
            (tapered * d_taper / size).segment(span.begin - frame(index).begin, span.size());
    }
    return {values, error};
}

} // namespace gr::coexist
