#include "contexts/dictionary.h"
#include "exports.h"
#include "handle.h"

namespace zmt::binding {
namespace {

constexpr napi_type_tag kDictionaryTag{0x7a7374642d6d7401, 0x9c41d1c7b85e03af};

struct SharedDictionary : Subject, Dictionary {
  using Dictionary::Dictionary;
};

class DictionaryHandle : public Handle<DictionaryHandle, SharedDictionary> {
 public:
  explicit DictionaryHandle(const Napi::CallbackInfo& info) : Handle(info) {
    const Input bytes = toInput(info[0]);
    const auto kind = static_cast<Dictionary::Kind>(toNumber(info[1], 2));
    hold(info.Env(), std::make_shared<SharedDictionary>(bytes, kind), bytes.size + kCoderWeight);
    info.This().As<Napi::Object>().TypeTag(&kDictionaryTag);
  }

  static std::shared_ptr<Dictionary> from(Napi::Value value) {
    if (!value.IsObject() || !value.As<Napi::Object>().CheckTypeTag(&kDictionaryTag)) {
      throw Napi::TypeError::New(value.Env(), "expected a dictionary");
    }
    return Unwrap(value.As<Napi::Object>())->idle(value.Env());
  }

  // -1 if it is damaged.
  Napi::Value id(const Napi::CallbackInfo& info) {
    const auto& dictionary = idle(info.Env());
    return Napi::Number::New(info.Env(), dictionary->damaged() ? -1.0 : dictionary->id());
  }
};

}  // namespace

Recipe toRecipe(Napi::Value params, Napi::Value dictionaries) {
  const auto pairs = toCursor<const int32_t>(params, napi_int32_array);
  Recipe recipe;
  recipe.params.assign(pairs.data, pairs.data + pairs.size);
  if (dictionaries.IsUndefined()) return recipe;
  const auto list = dictionaries.As<Napi::Array>();
  for (uint32_t i = 0, count = list.Length(); i < count; ++i) {
    recipe.dictionaries.push_back(DictionaryHandle::from(list.Get(i)));
  }
  return recipe;
}

void exportDictionary(Napi::Env env, Napi::Object exports) {
  using Self = DictionaryHandle;
  exports.Set("Dictionary", Self::DefineClass(env, "Dictionary",
                                              {Self::InstanceMethod("id", &Self::id),
                                               Self::InstanceMethod("close", &Self::close)}));
}

}  // namespace zmt::binding
