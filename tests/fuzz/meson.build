foreach name : [
  'api',
  'config',
  'decode',
  'formula',
  'handover',
  'http',
  'import',
  'master',
  'mbap',
  'mqtt',
  'pointer',
  'role',
  'rtu',
]
  executable(
    'fuzz_' + name,
    'fuzz_' + name + '.c',
    'fake_gateway.c',
    'support.c',
    link_with: ctl_library,
    link_args: '-fsanitize=fuzzer',
    dependencies: internal,
  )
endforeach
