# As a variable or an argument, it would show in the list of processes.
- name: Hand over the token in a file
  ansible.builtin.copy:
    content: "{{ fleetward_token }}"
    dest: "{{ fleetward_work.path }}/token"
    mode: "0600"
  when: fleetward_token | length > 0
  changed_when: false
  no_log: true

- name: Look for the settings
  ansible.builtin.stat:
    path: "{{ fleetward_config_file }}"
  register: fleetward_config

- name: Write the other settings
  ansible.builtin.blockinfile:
    path: "{{ fleetward_config_file }}"
    block: "{{ fleetward_settings | to_nice_yaml(indent=2) }}"
    state: "{{ 'present' if fleetward_settings else 'absent' }}"
    create: true
    mode: "0640"
  when: fleetward_settings | length > 0 or fleetward_config.stat.exists
  register: fleetward_written
  # The file may hold a gateway's headers.
  diff: false

- name: Install the agent, and wait for its first report
  ansible.builtin.command:
    argv: >-
      {{ ['sh', fleetward_work.path ~ '/install.sh', '--hub', fleetward_hub_url]
      + (['--pin', fleetward_hub_pin] if fleetward_hub_pin else [])
      + (['--name', fleetward_name] if fleetward_name else [])
      + (['--token-file', fleetward_work.path ~ '/token'] if fleetward_token else [])
      + ([] if fleetward_written is changed else ['--if-changed'])
      + fleetward_watch | map('regex_replace', '^', '--') | list
      + fleetward_readings | reject('in', fleetward_watch) | map('regex_replace', '^', '--no-') | list }}
  register: fleetward_installer
  changed_when: "'Nothing has changed' not in fleetward_installer.stdout"
