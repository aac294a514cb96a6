#include "process_image.h"

#ifdef __linux__
#include <dlfcn.h>
#include <link.h>

#include <cstdint>
#include <cstring>
#include <string_view>
#include <vector>

#include "library.h"

namespace ellipsoids {
namespace {

struct Binary {
  uintptr_t base = 0;
  std::vector<ElfW(Phdr)> segments;

  template <class T>
  const T* at(uintptr_t offset) const {
    // glibc has already added the base to the addresses in the dynamic section; musl has not.
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    return reinterpret_cast<const T*>(offset < base ? base + offset : offset);
  }
};

Binary binary_holding(const void* address) {
  struct Search {
    uintptr_t address;
    Binary found;
  } search = {reinterpret_cast<uintptr_t>(address), {}};
  dl_iterate_phdr(
      [](dl_phdr_info* info, size_t, void* data) {
        auto& search = *static_cast<Search*>(data);
        const Binary binary = {info->dlpi_addr,
                               {info->dlpi_phdr, info->dlpi_phdr + info->dlpi_phnum}};
        for (const auto& segment : binary.segments) {
          const uintptr_t offset = search.address - binary.base - segment.p_vaddr;
          if (segment.p_type == PT_LOAD && offset < segment.p_memsz) search.found = binary;
        }
        return int(!search.found.segments.empty());
      },
      &search);
  return search.found;
}

// The text of `lmp -h` names the release.
std::string find_release() {
  constexpr std::string_view kBefore = "Massively Parallel Simulator - ";
  const Binary lammps = binary_holding(reinterpret_cast<const void*>(&lammps_version));
  // Constants follow the code, so from the end there is less of the file to page in.
  for (auto segment = lammps.segments.rbegin(); segment != lammps.segments.rend(); ++segment) {
    if (segment->p_type != PT_LOAD || (segment->p_flags & (PF_R | PF_W)) != PF_R) continue;
    const char* start = lammps.at<char>(segment->p_vaddr);
    const void* found = memmem(start, segment->p_filesz, kBefore.data(), kBefore.size());
    if (!found) continue;
    const char* release = static_cast<const char*>(found) + kBefore.size();
    if (*release >= '0' && *release <= '9') return {release, std::strcspn(release, "\n")};
  }
  return "";
}

}  // namespace

std::string running_release() {
  static const std::string release = find_release();
  return release;
}

std::string first_missing_symbol() {
  const Binary plugin = binary_holding(reinterpret_cast<const void*>(&first_missing_symbol));
  const ElfW(Sym)* symbols = nullptr;
  const char* names = nullptr;
  uint32_t count = 0;
  for (const auto& segment : plugin.segments) {
    if (segment.p_type != PT_DYNAMIC) continue;
    for (auto* entry = plugin.at<ElfW(Dyn)>(segment.p_vaddr); entry->d_tag != DT_NULL; ++entry) {
      const uintptr_t address = entry->d_un.d_ptr;
      if (entry->d_tag == DT_SYMTAB) symbols = plugin.at<ElfW(Sym)>(address);
      if (entry->d_tag == DT_STRTAB) names = plugin.at<char>(address);
      // In either hash table, the second word is an index that all undefined symbols lie below.
      if (entry->d_tag == DT_GNU_HASH || entry->d_tag == DT_HASH) {
        count = plugin.at<uint32_t>(address)[1];
      }
    }
  }
  for (uint32_t i = 1; symbols && names && i < count; ++i) {
    const char* name = names + symbols[i].st_name;
    const bool is_needed = std::strstr(name, "LAMMPS_NS") || std::strstr(name, "MPI_");
    if (symbols[i].st_shndx == SHN_UNDEF && is_needed && !dlsym(RTLD_DEFAULT, name)) return name;
  }
  return "";
}

}  // namespace ellipsoids

#else

std::string ellipsoids::running_release() {
  return "";
}

std::string ellipsoids::first_missing_symbol() {
  return "";
}

#endif
