// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <array>
#include <cstring>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>

namespace gr::coexist {

/// Writes values as bytes, or reads them back. The bytes are for the same build, and no file
/// format.
///
/// A class takes part with `template <typename Archive> void members(Archive&)`, which passes it
/// the members that hold its state. One without that is copied bit by bit, so it must not point at
/// anything.
class Archive {
public:
    template <typename Value>
    static std::string write(Value& value) {
        Archive archive;
        archive(value);
        return std::move(archive.d_written);
    }

    template <typename Value>
    static void read(Value& value, const std::string& bytes) {
        Archive archive;
        archive.d_source = &bytes;
        archive(value);
        require(archive.left() == 0);
    }

    bool reading() const { return d_source != nullptr; }

    template <typename... Values>
    void operator()(Values&... values) {
        (transfer(values), ...);
    }

private:
    template <typename Value, typename = void>
    struct Listed : std::false_type {};
    template <typename Value>
    struct Listed<Value, decltype(std::declval<Value&>().members(std::declval<Archive&>()))>
        : std::true_type {};

    static void require(bool holds) {
        if (!holds) {
            throw std::invalid_argument("the state is damaged, or was saved by another build");
        }
    }

    std::size_t left() const { return d_source->size() - d_read; }

    void bytes(void* data, std::size_t count) {
        if (!reading()) {
            d_written.append(static_cast<const char*>(data), count);
        } else if (count > 0) {
            require(count <= left());
            std::memcpy(data, d_source->data() + d_read, count);
            d_read += count;
        }
    }

    /// Transfers a number of elements, each of which takes a byte at least.
    Index count(std::size_t elements) {
        bytes(&elements, sizeof elements);
        require(!reading() || elements <= left());
        return static_cast<Index>(elements);
    }

    template <typename Value>
    void transfer(Value& value) {
        if constexpr (Listed<Value>::value) {
            // Another build mostly shows in the size of some class.
            std::size_t size = sizeof value;
            transfer(size);
            require(size == sizeof value);
            value.members(*this);
        } else if constexpr (std::is_base_of_v<Eigen::PlainObjectBase<Value>, Value>) {
            transfer_array(value);
        } else {
            static_assert(std::is_trivially_copyable_v<Value> && !std::is_pointer_v<Value>);
            bytes(&value, sizeof value);
        }
    }

    template <typename Array>
    void transfer_array(Array& array) {
        const Index size = count(array.size());
        std::array<Index, 2> shape{array.rows(), array.cols()};
        transfer(shape);
        require(shape[0] >= 0 && shape[1] >= 0 && 1.0 * shape[0] * shape[1] == size);
        array.resize(shape[0], shape[1]);
        bytes(array.data(), size * sizeof(*array.data()));
    }

    template <typename Values>
    void transfer_each(Values& values) {
        for (auto& value : values) {
            transfer(value);
        }
    }

    template <typename Value, std::size_t size>
    void transfer(std::array<Value, size>& values) {
        transfer_each(values);
    }

    template <typename Value>
    void transfer(std::vector<Value>& values) {
        values.resize(count(values.size()));
        transfer_each(values);
    }

    template <typename Value>
    void transfer(std::deque<Value>& values) {
        values.resize(count(values.size()));
        transfer_each(values);
    }

    template <typename Value>
    void transfer(std::set<Value>& values) {
        std::vector<Value> all(values.begin(), values.end());
        transfer(all);
        if (reading()) {
            values = {all.begin(), all.end()};
        }
    }

    template <typename Key, typename Value>
    void transfer(std::map<Key, Value>& values) {
        std::vector<Key> keys;
        keys.reserve(values.size());
        for (const auto& entry : values) {
            keys.push_back(entry.first);
        }
        transfer(keys);
        if (reading()) {
            values.clear();
        }
        for (const Key& key : keys) {
            transfer(values[key]);
        }
    }

    template <typename Value>
    void transfer(std::optional<Value>& value) {
        if (count(value ? 1 : 0) == 0) {
            value.reset();
        } else {
            transfer(value ? *value : value.emplace());
        }
    }

    void transfer(std::string& text) {
        text.resize(count(text.size()));
        bytes(text.data(), text.size());
    }

    void transfer(Fft& fft) {
        Index size = fft.size();
        transfer(size);
        require(size > 0);
        if (size != fft.size()) {
            fft = Fft(size);
        }
    }

    std::string d_written;
    const std::string* d_source = nullptr;
    std::size_t d_read = 0;
};

} // namespace gr::coexist
