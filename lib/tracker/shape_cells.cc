// SPDX-License-Identifier: GPL-3.0-or-later
#include "tracker/shape_cells.h"

#include "dsp/kernels.h"
#include "dsp/simd.h"
#include "tracker/rates.h"

namespace gr::coexist {
namespace {

// A receiver's filter passes into its stop band within this many cycles a sample of the edge.
constexpr float transition = 0.12F;
// Cells with less power, in variances, are zeroed: 95% of those that hold only noise.
constexpr float least_cell = 3;
// Beside the link's band the noise is taken to be no more than 15 dB under its mean.
constexpr float least_colour = 0.03F;

/// One frame's cells, and a batch's innovations on them.
struct FrameUpdate {
    const float* band;
    const float* colour;
    const float* power; // of the innovations
    float* variance;
    float* innovation_power;
    float noise;
    float share; // of a typical pulse's weight
    float gate;
    float ageing;
    float longest_step;
};

/// Writes each cell's Kalman gain. Returns the degrees of freedom of those with process noise.
COEXIST_SIMD float filter_frame(const FrameUpdate& given, float* gain, Index n) {
    const FrameUpdate frame = given;
    const auto most = [](float a, float b) COEXIST_INLINE_LAMBDA { return a > b ? a : b; };
    const auto least = [](float a, float b) COEXIST_INLINE_LAMBDA { return a < b ? a : b; };
    const float precision = 1 / frame.noise;
    float freedom = 0;
#pragma omp simd reduction(+ : freedom)
    for (Index k = 0; k < n; ++k) {
        const float band = frame.band[k];
        const float colour = most(frame.colour[k], 1);
        const float excess =
            band * (frame.power[k] - frame.colour[k] * frame.variance[k]) * precision;
        float innovation_power = frame.innovation_power[k];
        innovation_power +=
            (least(excess, static_cast<float>(detection_nats) * most(innovation_power, colour)) -
             innovation_power) *
            (frame.share / static_cast<float>(variance_memory));
        // In noise variances.
        const float process = innovation_power > frame.gate * colour
                                  ? (innovation_power / colour - 1) * frame.share
                                  : 0;
        const float prior = frame.variance[k] * precision * (1 + frame.ageing) + process;
        const float step = prior / (prior + 1);
        freedom += process / (process + 1);
        gain[k] = least(step, band * frame.longest_step);
        frame.innovation_power[k] = innovation_power;
        frame.variance[k] = (band > 0 ? step : 1) * frame.noise;
    }
    return freedom / 2;
}

/// Replaces the power of each cell with the share of it to keep. Returns the energy of the error.
COEXIST_SIMD float shrink_frame(const float* colour, const float* variance,
                                const float* prior_power, float* kept, Index n) {
    float error = 0;
#pragma omp simd reduction(+ : error)
    for (Index k = 0; k < n; ++k) {
        const float error_var = colour[k] * variance[k];
        const float least = least_cell * error_var;
        kept[k] = 1 - square(least / (kept[k] > least ? kept[k] : least));
        // A zeroed cell has no error, and one left at its prior mean at most that mean's power.
        const float most = prior_power[k] + kept[k] * error_var;
        error += error_var < most ? error_var : most;
    }
    return error;
}

} // namespace

ShapeCells::ShapeCells(const ComplexArray& values, Index frame, double precision, bool denoised)
    : d_length(values.size()), d_fft(2 * frame), d_mean(2 * frame, (d_length - 1) / frame + 2) {
    const Index size = d_fft.size();
    const RealArray place = RealArray::LinSpaced(size, 0, size - 1) / size;
    // A sine window, whose squares add to one at 50% overlap.
    d_taper = (static_cast<float>(two_pi / 2) * (place + 0.5F / size)).sin();
    d_band = (0.5F + (0.5F - 2 * place.min(1 - place)) / (2 * transition)).min(1).max(0);
    ComplexArray tapered(size);
    ComplexArray cells(size);
    for (Index index = 0; index < d_mean.cols(); ++index) {
        const Span span = this->frame(index).within({0, d_length});
        analyse(index, &values[span.begin], tapered, cells);
        d_mean.col(index) = cells;
    }
    d_prior = d_mean * (denoised ? 1.0F : 0.0F);
    d_prior_power = d_prior.abs2();
    d_variance.setConstant(size, d_mean.cols(), static_cast<float>(size / precision));
    d_innovation_power.setOnes(size, d_mean.cols());
    d_colour.setOnes(size);
}

Span ShapeCells::frame(Index index) const {
    return Span{0, d_fft.size()}.shifted((index - 1) * d_fft.size() / 2);
}

/// `values` begin where the frame does, or where the waveform does if that is later.
void ShapeCells::analyse(Index index, const Complex* values, ComplexArray& tapered,
                         ComplexArray& cells) const {
    const Span span = frame(index).within({0, d_length});
    const Index first = span.begin - frame(index).begin;
    if (span.size() < d_fft.size()) {
        tapered.setZero();
    }
    kernels::weigh(&d_taper[first], values, &tapered[first], span.size());
    d_fft.forward(tapered, cells);
}

double ShapeCells::update(const ComplexArray& fitted, const Batch& batch) {
    const Index size = d_fft.size();
    // The gate on process noise: 1.5 times the noise is three standard deviations of the average.
    const auto gate = static_cast<float>(1.5 * batch.colour);
    // The iteration is stable for steps of up to twice the optimum.
    const auto longest_step = static_cast<float>(std::min(1.0, batch.longest_step * 1.9));
    ComplexArray observed(size);
    ComplexArray tapered(size);
    ComplexArray innovation(size);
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
        std::copy_n(&fitted[span.begin], span.size(), observed.data());
        kernels::add_scaled(2 / precision, &batch.gradient[span.begin], observed.data(),
                            span.size());
        analyse(index, observed.data(), tapered, innovation);
        kernels::add_scaled(-1, &d_mean(0, index), innovation.data(), size);
        kernels::power(innovation.data(), power.data(), size);
        // Power in most of a frame's cells is impulsive or white, so it counts as noise.
        in_band << power.head(size / 4), power.tail(size / 4);
        const float noise =
            std::max<float>(size / precision, median_noise(in_band).power - d_variance(0, index));
        // A faint pulse says little about a strong one's variation, so it gets less weight.
        const float share = std::min<float>(2 * precision / batch.usual_precision, 1);
        freedom += filter_frame({d_band.data(), d_colour.data(), power.data(),
                                 &d_variance(0, index), &d_innovation_power(0, index), noise, share,
                                 gate, static_cast<float>(batch.ageing), longest_step},
                                step.data(), size);
        kernels::weigh(step.data(), innovation.data(), tapered.data(), size);
        kernels::add_scaled(1, tapered.data(), &d_mean(0, index), size);
    }
    // Power at one frequency in most frames is the link's spectrum. The cap keeps a chirp, which is
    // there for few frames, out of it.
    step.setZero();
    for (Index index = 0; index < d_mean.cols(); ++index) {
        step += d_innovation_power.col(index).min(least_cell * d_colour);
    }
    d_colour = (step / d_mean.cols()).max(least_colour);
    return freedom;
}

double ShapeCells::variance(Span values) const {
    const Index hop = d_fft.size() / 2;
    const Span frames =
        Span{values.begin / hop, values.end / hop + 1}.within({0, d_variance.cols()});
    // Cells outside the band are never measured.
    const RealArray means = d_variance.middleCols(frames.begin, frames.size()).rowwise().mean();
    return (means * d_band).sum() / (d_band.sum() * d_fft.size());
}

void ShapeCells::inflate_variance(double factor, Span values) {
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
        tapered = d_mean.col(index) - d_prior.col(index);
        kernels::power(tapered.data(), kept.data(), size);
        error += shrink_frame(d_colour.data(), &d_variance(0, index), &d_prior_power(0, index),
                              kept.data(), size) /
                 (2 * size);
        kernels::weigh(kept.data(), tapered.data(), cells.data(), size);
        kernels::add_scaled(1, &d_prior(0, index), cells.data(), size);
        overlap_add(index, cells, tapered, values);
    }
    return {values, error};
}

ComplexArray ShapeCells::mean() const {
    ComplexArray values = ComplexArray::Zero(d_length);
    ComplexArray cells(d_fft.size());
    ComplexArray tapered(d_fft.size());
    for (Index index = 0; index < d_mean.cols(); ++index) {
        cells = d_mean.col(index);
        overlap_add(index, cells, tapered, values);
    }
    return values;
}

/// Adds a frame to `values`. Its `cells` and `tapered` are overwritten.
void ShapeCells::overlap_add(Index index, ComplexArray& cells, ComplexArray& tapered,
                             ComplexArray& values) const {
    d_fft.backward(cells, tapered);
    kernels::weigh(d_taper.data(), tapered.data(), cells.data(), d_fft.size());
    const Span span = frame(index).within({0, d_length});
    kernels::add_scaled(1.0F / d_fft.size(), &cells[span.begin - frame(index).begin],
                        &values[span.begin], span.size());
}

} // namespace gr::coexist
