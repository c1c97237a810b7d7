support = static_library('support', 'scarcity.c', 'support.c', dependencies: [internal, cmocka])

foreach name : [
  'config/test_lexer',
  'ctl/test_paste',
  'map/test_access',
  'map/test_address',
  'map/test_ages',
  'map/test_carry',
  'map/test_changes',
  'map/test_codec',
  'map/test_ledger',
  'map/test_memory',
  'map/test_number',
  'map/test_read',
  'map/test_refusal',
  'map/test_scaling',
  'map/test_supply',
  'map/test_target',
  'map/test_write',
  'net/test_bus',
  'net/test_roster',
  'net/test_stream',
  'protocol/test_describe',
  'protocol/test_foreign',
  'protocol/test_functions',
  'protocol/test_identity',
  'protocol/test_records',
  'protocol/test_rtu',
  'protocol/test_tally',
  'util/test_endpoint',
  'util/test_json',
  'util/test_log',
  'util/test_text',
]
  program = executable(
    name.underscorify(),
    name + '.c',
    link_with: [support, ctl_library],
    link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=tsearch',
    dependencies: [internal, cmocka],
  )
  test(name, program)
endforeach
