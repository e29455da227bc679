// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "symbols/turbo_equalizer.h"
#include "wifi/field_reader.h"
#include "wifi/reception.h"

namespace gr::coexist::wifi {

/// Reads a frame that a pulse has damaged. The equaliser and the decoder iterate, exchanging
/// extrinsic information on the coded bits.
class TurboReader final : public FieldReader {
public:
    /// `noise_var` is an initial estimate, and should err low. No round starts after `most_work`.
    TurboReader(const Reception& stream, Tuner& tuner, float noise_var, Index rounds,
                double most_work);

    void train(const Field& field) override;
    bool may_be_rotated(const Field& /*field*/, Index /*symbol*/) override { return true; }
    bool read(const Field& field, const Check& check) override;

    std::vector<Window> windows() const override;
    ComplexArray channel() const override { return d_equalizer.channel(); }
    float noise_var() const override { return d_equalizer.noise_var(); }
    /// So far, in fits of one symbol.
    double work() const { return d_equalizer.work(); }

private:
    void load(const Field& field, Index index);
    Ratios gather() const;
    double feed_back(const Ratios& ratios);
    void settle(const Bits& bits);

    const Reception& d_stream;
    Tuner& d_tuner;
    Index d_rounds;
    double d_most_work;
    TurboEqualizer d_equalizer;
    Field d_field;     // the last
    Index d_first = 0; // of its symbols, in the equaliser
    std::vector<Index> d_places;
};

} // namespace gr::coexist::wifi
