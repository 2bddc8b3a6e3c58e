# Built only with -Dfuzz=true, by clang; ./run does that.
fuzzed_guest = static_library('fuzzed-guest', client_sources,
  '../../compat/nss/module.c',
  '../../compat/preload/getaddrinfo.c',
  '../../compat/preload/idn.c',
  '../../compat/preload/service.c',
  c_args: ['-Dgetaddrinfo=shim_getaddrinfo', '-Ddlsym=shim_dlsym'],
  include_directories: root_include,
)

executable('fuzz',
  'files.c', 'glibc.c', 'guest.c', 'main.c', 'resolution.c', 'resolution_seeds.c', 'sandbox.c',
  'script.c', 'snapshot.c', 'socket.c', 'wire.c',
  '../../daemon/dns/reply.c', '../../daemon/socket/translate.c',
  dependencies: core,
  link_with: fuzzed_guest,
  link_args: [
    '-fsanitize=fuzzer',
    '-Wl,--wrap=connect,--wrap=EVP_DigestVerify,--wrap=getrandom,--wrap=open64',
  ],
)
