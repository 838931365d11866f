from typing import Any

from rest_framework import serializers

from core.accounts.models import Account, Invitation, Organisation, Role, Token


class PartySerializer(serializers.ModelSerializer[Organisation]):
    class Meta:
        model = Organisation
        fields = ["id", "iri", "slug", "name"]


class OrganisationSerializer(serializers.ModelSerializer[Organisation]):
    groups = serializers.ListField(child=serializers.CharField(), read_only=True)

    class Meta:
        model = Organisation
        fields = [*PartySerializer.Meta.fields, "description", "homepage"]
        fields += ["country", "industry", "groups", "is_remote"]
        read_only_fields = ["country", "industry", "is_remote"]


class ProfileSerializer(serializers.ModelSerializer[Organisation]):
    class Meta:
        model = Organisation
        fields = ["name", "description", "homepage"]


class AttributesSerializer(serializers.ModelSerializer[Organisation]):
    groups = serializers.ListField(child=serializers.CharField(), required=False)

    class Meta:
        model = Organisation
        fields = ["country", "industry", "groups"]


class AccountSerializer(serializers.ModelSerializer[Account]):
    organisation = PartySerializer(read_only=True)

    class Meta:
        model = Account
        fields = ["id", "iri", "username", "name", "email", "role", "organisation", "is_active"]


class RoleSerializer(serializers.Serializer[Any]):
    role = serializers.ChoiceField(Role.choices)


class DetailsSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(required=False)
    email = serializers.EmailField(required=False, allow_blank=True)
    password = serializers.CharField(
        required=False, trim_whitespace=False, help_text="Needed to change the address."
    )


class TokenSerializer(serializers.ModelSerializer[Token]):
    token = serializers.CharField(read_only=True, allow_null=True, help_text="Shown once.")

    class Meta:
        model = Token
        fields = ["id", "name", "token", "status", "created_at", "expires_at", "last_used_at"]
        read_only_fields = ["last_used_at"]


class InvitationSerializer(serializers.ModelSerializer[Invitation]):
    organisation = serializers.PrimaryKeyRelatedField(
        queryset=Organisation.objects.all(), required=False, help_text="Your own by default."
    )
    role = serializers.ChoiceField(Role.choices, default=Role.MEMBER)
    link = serializers.CharField(read_only=True, allow_null=True, help_text="Shown once.")

    class Meta:
        model = Invitation
        fields = ["id", "organisation", "email", "role", "link", "status", "expires_at"]
        read_only_fields = ["expires_at"]


class AcceptanceSerializer(serializers.Serializer[Any]):
    link = serializers.CharField()
    username = serializers.CharField()
    name = serializers.CharField()
    password = serializers.CharField(trim_whitespace=False, max_length=200)


class NewAccountSerializer(AccountSerializer):
    token = serializers.CharField(read_only=True, allow_null=True)

    class Meta(AccountSerializer.Meta):
        fields = [*AccountSerializer.Meta.fields, "token"]
