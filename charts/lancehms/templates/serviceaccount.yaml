{{- if .Values.serviceAccount.create }}
{{- $head := include "lancehms.metadata" (dict "root" . "annotations" .Values.serviceAccount.annotations) | fromYaml }}
{{- $_ := set $head.metadata "name" (include "lancehms.serviceAccount" .) }}
apiVersion: v1
kind: ServiceAccount
{{ toYaml $head }}
{{- end }}
