#include "folder/errands.h"

#include <algorithm>
#include <exception>
#include <iterator>

#include "folder/removal.h"

namespace zmt::folder {
namespace {

void list(Folder& folder, const std::string& path, Outcome& outcome) {
  std::vector<Status> found = folder.list(path);
  std::sort(found.begin(), found.end(),
            [](const Status& a, const Status& b) { return a.name < b.name; });
  outcome.counts.push_back(found.size());
  std::move(found.begin(), found.end(), std::back_inserter(outcome.found));
}

void read(Folder& folder, const Errand& errand) {
  // The files of /proc say that they are empty, whatever they hold.
  uint8_t beyond = 0;
  Output target = errand.size > 0 ? errand.part : Output{&beyond, 1};
  const Status now = folder.read(errand.path, errand.position, target);
  const bool isSame = now.type == Type::File && now.size == errand.size &&
                      now.mtime == errand.attributes.mtime &&
                      static_cast<uint32_t>(now.inode) == errand.inode;
  if (!isSame || target.pos != errand.part.size) throw Error{"read"};
}

void write(Folder& folder, const Errand& errand) {
  if (errand.position == 0) folder.create(errand.path, errand.attributes.mode);
  folder.append({errand.part.data, errand.part.size});
  if (errand.position + errand.part.size == errand.size) folder.finish(errand.attributes);
}

void perform(Folder& folder, const Errand& errand, Outcome& outcome) {
  using Kind = Errand::Kind;
  const std::string& path = errand.path;
  const Attributes& attributes = errand.attributes;
  switch (errand.kind) {
    case Kind::Look:
      return outcome.found.push_back(folder.look(path));
    case Kind::List:
      return list(folder, path, outcome);
    case Kind::Read:
      return read(folder, errand);
    case Kind::MakeDirectory:
      return folder.makeDirectory(path, attributes.mode);
    case Kind::Settle:
      return folder.settle(path, attributes);
    case Kind::Write:
      return write(folder, errand);
    case Kind::Symlink:
      return folder.symlink(path, errand.other, attributes.mode != 0, attributes.mtime);
    case Kind::Link:
      return folder.link(path, errand.other);
    case Kind::Move:
      return folder.move(errand.other, path);
    case Kind::Remove:
      return folder.remove(path, Type::File);
    case Kind::RemoveAll:
      return removeAll(folder, path);
  }
}

}  // namespace

Outcome run(Folder& folder, const std::vector<Errand>& errands, const StopFlag& stop) noexcept {
  Outcome outcome;
  try {
    for (; outcome.done < errands.size() && !stop; ++outcome.done) {
      perform(folder, errands[outcome.done], outcome);
    }
  } catch (const Error& error) {
    outcome.error = error;
  } catch (const std::exception&) {
    outcome.outOfMemory = true;
  }
  return outcome;
}

}  // namespace zmt::folder
