// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "wifi/fading_reader.h"

namespace gr::coexist::wifi {

/// Reads a frame's samples once, with hard decisions for the phase and the channel. Data that fails
/// because those moved too fast goes to a `FadingReader`.
class QuickReader final : public FieldReader {
public:
    /// A frame with fewer symbols may have none that is clear of a pulse.
    static constexpr Index outlasting_symbols = 24;

    QuickReader();

    /// `samples` points at the preamble's first.
    void start(Tuner& tuner, const Complex* samples);

    void train(const Field& field) override;
    bool may_be_rotated(const Field& field, Index symbol) override;
    bool read(const Field& field, const Check& check) override;

    std::vector<Window> windows() const override { return d_windows; }
    ComplexArray channel() const override {
        return d_faded ? d_before.channel : d_estimate->taps();
    }
    float noise_var() const override;

    /// The mean squared error that this share of the symbols stay under.
    float error(double share) const;
    Index symbols() const { return static_cast<Index>(d_errors.size()); }
    /// Whether the signal ended early, or something else took the place of most of it.
    bool broke_off() const;
    /// Whether the data passed only once its channel was followed. The channel is then that at
    /// its start, and the windows are those of the attempt that failed.
    bool faded() const { return d_faded; }

    template <typename Archive>
    void members(Archive& archive) {
        archive(d_narrow, d_wide, d_phase, d_before, d_faded, d_jumped, d_misses, d_persistence,
                d_last_start, d_noise, d_silent, d_errors, d_pilot_errors, d_windows, d_plan,
                d_equalizer, d_gains, d_precision, d_weights, d_carriers, d_phasors, d_decided,
                d_matched, d_energy);
    }

private:
    Window demodulate(const Field& field, Index symbol, PhaseLine tracked);
    void use_channel();
    float decide(const Field& field, const Qam& qam);
    float equalize(const Field& field, Index symbol, const Qam& qam);
    void learn_channel();
    bool moved() const;

    const Complex* d_samples = nullptr;
    Tuner* d_tuner = nullptr;
    // Each keeps the filters for its own carriers.
    ChannelEstimate d_narrow{fft_len, guard};
    ChannelEstimate d_wide{fft_len, guard};
    ChannelEstimate* d_estimate = &d_narrow;
    PhaseTracker d_phase{fft_len};
    FadingReader::Start d_before; // the last field
    bool d_faded = false;
    bool d_jumped = false;
    std::array<Complex, pilot_carriers.size()> d_misses; // the last symbol's errors
    Index d_persistence = 0; // how many more errors kept their direction than reversed it
    Index d_last_start = 0;
    float d_noise = 0;
    Index d_silent = 0;
    std::vector<float> d_errors; // of each symbol, starting with the long training field's
    std::vector<float> d_pilot_errors;
    std::vector<Window> d_windows;

    SymbolPlan d_plan;
    ComplexArray d_equalizer;
    RealArray d_gains;     // zero on the unused carriers
    RealArray d_precision; // of the equalised ones
    RealArray d_weights;
    ComplexArray d_carriers;
    ComplexArray d_phasors;
    ComplexArray d_decided;
    ComplexArray d_matched; // conj(decided) times the equalised carriers, over some symbols
    RealArray d_energy;     // of those decisions
};

} // namespace gr::coexist::wifi
