support = static_library('support', 'support.c', dependencies: [internal, cmocka])

foreach name : [
  'config/test_lexer',
  'map/test_address',
  'map/test_codec',
  'map/test_number',
  'map/test_read',
  'map/test_scaling',
  'map/test_write',
  'net/test_roster',
  'net/test_stream',
  'protocol/test_foreign',
  'protocol/test_functions',
  'protocol/test_identity',
  'util/test_endpoint',
  'util/test_log',
  'util/test_text',
]
  program = executable(
    name.underscorify(),
    name + '.c',
    link_with: support,
    dependencies: [internal, cmocka],
  )
  test(name, program)
endforeach
