// SPDX-License-Identifier: GPL-3.0-or-later
#include "wifi/interleaver.h"

#include <map>
#include <mutex>

namespace gr::coexist::wifi {

const Interleaver& Interleaver::of(const Field& field) {
    static std::mutex mutex;
    // Never freed, since a thread may still be decoding as the process ends.
    static auto& all = *new std::map<std::array<Index, 2>, Interleaver>;
    const std::lock_guard<std::mutex> lock(mutex);
    const std::array key{field.coded_bits(), field.scheme.data};
    const auto found = all.find(key);
    return (found != all.end() ? found : all.emplace(key, Interleaver(field)).first)->second;
}

Interleaver::Interleaver(const Field& field)
    : d_bits(field.scheme.bits), d_steps(field.symbol_bits()) {
    const RealArray is_data = plan_of(field).is_data;
    std::vector<Index> carriers;
    for (Index k = 0; k < fft_len; ++k) {
        if (is_data[k] > 0) {
            carriers.push_back(k);
        }
    }
    const Index count = field.coded_bits();
    const Index columns = field.wide ? 13 : 16;
    const Index depth = std::max<Index>(d_bits / 2, 1);
    for (Index coded = 0, k = 0; coded < 2 * d_steps; ++coded) {
        // A period keeps both bits of its first step, and then the first and the second in turn.
        const Index step = coded / 2 % field.scheme.data;
        if (step > 0 && coded % 2 == step % 2) {
            continue;
        }
        const Index i = count / columns * (k % columns) + k / columns;
        const Index j = depth * (i / depth) + (i + count - columns * i / count) % depth;
        d_routes.push_back(
            {static_cast<std::int16_t>(coded),
             static_cast<std::int16_t>(j % d_bits * fft_len + carriers[j / d_bits])});
        ++k;
    }
}

void Interleaver::gather(const Eigen::ArrayXXf& table, std::int16_t* coded) const {
    using convolutional::largest_ratio;
    std::array<std::int16_t, 6 * fft_len> rounded;
    const float* ratios = table.data();
    for (Index i = 0; i < d_bits * fft_len; ++i) {
        // Shifted above zero, where a cast rounds down. NaN ends at the lower bound.
        float value = ratios[i] * convolutional::ratio_scale + (largest_ratio + 0.5F);
        value = value > 0 ? value : 0;
        value = value < 2 * largest_ratio ? value : 2 * largest_ratio;
        rounded[i] =
            static_cast<std::int16_t>(static_cast<int>(value) - static_cast<int>(largest_ratio));
    }
    for (const Route route : d_routes) {
        coded[route.coded] = rounded[route.cell];
    }
}

Eigen::ArrayXXf Interleaver::scatter(const float* coded) const {
    Eigen::ArrayXXf table = Eigen::ArrayXXf::Zero(fft_len, d_bits);
    for (const Route route : d_routes) {
        table(route.cell) = coded[route.coded];
    }
    return table;
}

ComplexArray Interleaver::modulate(const Bits& bits, Index symbol, const SymbolPlan& plan) const {
    const Bits coded = convolutional::encode(bits, Span{0, d_steps}.shifted(symbol * d_steps));
    std::array<int, fft_len> indices{};
    for (const Route route : d_routes) {
        indices[route.cell % fft_len] += coded[route.coded] << (route.cell / fft_len);
    }
    return plan.known + plan.is_data * plan.points(indices);
}

} // namespace gr::coexist::wifi
